export { TypeormTracingModule } from './frameworks/nestjs/module';
export type {
  TypeormTracingAsyncOptions,
  TypeormTracingOptions,
  TypeormTracingOptionsFactory,
} from './frameworks/nestjs/options';
export { TracedJob } from './frameworks/nestjs/traced-job';
