import { Inject, Module, type DynamicModule, type Provider } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { DataSource } from 'typeorm';
import { checkOptions, FUNCTION, type Rule, type Rules } from '../../runtime/check-options';
import { Application } from './application';
import {
  MODULE_RULES,
  type TypeormTracingAsyncOptions,
  type TypeormTracingOptions,
  type TypeormTracingOptionsFactory,
} from './options';

const OPTIONS = Symbol('TypeormTracingOptions');
const APPLICATION = Symbol('TypeormTracingApplication');

const LIST: Rule = { accepts: 'a list', test: Array.isArray };
const ASYNC_RULES: Rules<TypeormTracingAsyncOptions> = {
  imports: LIST,
  inject: LIST,
  useFactory: FUNCTION,
  useClass: FUNCTION,
  useExisting: FUNCTION,
};

/** NestJS starts modules by their `hooksPriority` (from 12.8), then by their distance from the root. */
const FIRST_TO_START = { hooksPriority: Infinity, distance: Infinity };

/** By application, so that a second import of the module sets nothing up again. */
const started = new WeakSet<ModulesContainer>();

function start(
  options: TypeormTracingOptions,
  modules: ModulesContainer,
  config: ApplicationConfig,
  host: HttpAdapterHost,
): Application | null {
  checkOptions('TypeormTracingModule', options, MODULE_RULES);
  if (options.enabled === false || started.has(modules)) return null;
  const application = new Application(options, modules, config, host);
  started.add(modules);
  for (const each of modules.values()) {
    if (each.metatype === TypeormTracingModule) Object.assign(each, FIRST_TO_START);
  }
  return application;
}

const PROVIDERS: Provider[] = [
  {
    provide: APPLICATION,
    inject: [OPTIONS, ModulesContainer, ApplicationConfig, HttpAdapterHost],
    useFactory: start,
  },
  // For a testing module that is compiled and never initialised.
  {
    provide: Symbol('TypeormTracingDefaultDataSource'),
    inject: [APPLICATION, { token: DataSource, optional: true }],
    useFactory: (application: Application | null, dataSource: unknown) =>
      application?.cover(dataSource) ?? null,
  },
];

function optionsProviders(options: TypeormTracingAsyncOptions): Provider[] {
  const { useFactory, inject, useClass, useExisting = useClass } = options;
  if (useFactory) return [{ provide: OPTIONS, useFactory, inject }];
  if (useExisting === undefined) {
    throw new TypeError(
      'TypeormTracingModule.forRootAsync: one of "useFactory", "useClass" and "useExisting" is needed',
    );
  }
  const create = (factory: TypeormTracingOptionsFactory): unknown =>
    factory.createTypeormTracingOptions();
  return [
    ...(useClass ? [useClass] : []),
    { provide: OPTIONS, useFactory: create, inject: [useExisting] },
  ];
}

/**
 * Traces every DataSource of a NestJS application, and makes a unit of work of each request,
 * message and job. Import it once, in the root module.
 *
 * @example
 * imports: [TypeOrmModule.forRoot(database), TypeormTracingModule.forRoot()]
 */
export class TypeormTracingModule {
  readonly #application: Application | undefined;

  /**
   * The module with these options.
   *
   * @throws TypeError if an option is unknown or has a wrong value.
   */
  static forRoot(options: TypeormTracingOptions = {}): DynamicModule {
    checkOptions('TypeormTracingModule.forRoot', options, MODULE_RULES);
    // Not `useValue`: NestJS 10 would serialise the options, loggers and all, for the module's key.
    return this.forRootAsync({ useFactory: () => options });
  }

  /**
   * The module with options that are made from other providers.
   *
   * @throws TypeError if it is not told how to make them.
   */
  static forRootAsync(options: TypeormTracingAsyncOptions): DynamicModule {
    checkOptions('TypeormTracingModule.forRootAsync', options, ASYNC_RULES);
    return {
      module: TypeormTracingModule,
      imports: options.imports ?? [],
      providers: [...optionsProviders(options), ...PROVIDERS],
    };
  }

  /** NestJS calls it. */
  constructor(application: unknown) {
    this.#application = application instanceof Application ? application : undefined;
  }

  /** NestJS calls it, before it binds the routes. */
  configure(): void {
    this.#application?.beforeRoutes();
  }

  /** NestJS calls it, before that of any other module. */
  onModuleInit(): void {
    this.#application?.beforeInit();
  }

  /** NestJS calls it. */
  onApplicationBootstrap(): void {
    this.#application?.afterInit();
  }
}

Module({})(TypeormTracingModule);
Inject(APPLICATION)(TypeormTracingModule, undefined, 0);
