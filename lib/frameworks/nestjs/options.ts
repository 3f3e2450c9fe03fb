import type { FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import type { Rules } from '../../runtime/check-options';
import { LOGGER_RULES, type TracingLoggerOptions } from '../../setup/logger-options';
import { REQUEST_RULES, type RequestOptions } from '../../setup/request-options';
import { SPAN_RULES, type SpanOptions } from '../../setup/span-options';

/* eslint-disable @typescript-eslint/no-explicit-any -- the platform and the injected values decide */

/**
 * The options of `TracingLogger`, `SpanSubscriber.with` and the Express middleware, in one object.
 *
 * @typeParam Request The request as `fields` and `ignore` see it: Express's or Fastify's.
 */
export interface TypeormTracingOptions<Request = any>
  extends
    TracingLoggerOptions,
    SpanOptions,
    Omit<RequestOptions<Request>, keyof TracingLoggerOptions | keyof SpanOptions> {
  /** Where lines go. Default: the application's NestJS logger, with the context `TypeORM`. */
  readonly logger?: TracingLoggerOptions['logger'];
  /** `false` turns the whole module off. */
  readonly enabled?: boolean;
}

/** What `useClass` and `useExisting` name. */
export interface TypeormTracingOptionsFactory {
  /** Called once, while the application is being created. */
  createTypeormTracingOptions(): TypeormTracingOptions | Promise<TypeormTracingOptions>;
}

/** The options of `forRootAsync`. It needs one of `useFactory`, `useClass` and `useExisting`. */
export interface TypeormTracingAsyncOptions {
  /** The modules that export what is injected. */
  readonly imports?: ModuleMetadata['imports'];
  /** The arguments of `useFactory`. */
  readonly inject?: FactoryProvider['inject'];
  /** Gives the options. */
  readonly useFactory?: (...args: any[]) => TypeormTracingOptions | Promise<TypeormTracingOptions>;
  /** A class that the module makes an instance of. */
  readonly useClass?: Type<TypeormTracingOptionsFactory>;
  /** A provider that one of `imports` exports. */
  readonly useExisting?: Type<TypeormTracingOptionsFactory>;
}

export const MODULE_RULES: Rules<TypeormTracingOptions> = {
  ...REQUEST_RULES,
  ...SPAN_RULES,
  ...LOGGER_RULES,
};

/** Those of the module's options that one part takes. */
export function optionsFor<Part>(rules: Rules<Part>, options: TypeormTracingOptions): Part {
  return Object.fromEntries(Object.entries(options).filter(([name]) => name in rules)) as Part;
}
