import type { Type } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { CONTEXT_STORE, type ContextStore } from '../../context/context-store';
import { Fault } from '../../runtime/fault';
import { LOGGER_RULES } from '../../setup/logger-options';
import { SPAN_RULES } from '../../setup/span-options';
import { TracingLogger } from '../../tracing-logger';
import { DataSources, type Factory } from './data-sources';
import { errorFilter } from './error-filter';
import { coverHandlers, coverJobs, guardsOf, takesMessages } from './handlers';
import { interceptor } from './interceptor';
import { coverGuard } from './message';
import { nestLogger } from './nest-logger';
import { optionsFor, type TypeormTracingOptions } from './options';
import { Requests } from './requests';

interface Provider {
  readonly name: unknown;
  /** The class, or the factory if there is an `inject`. */
  metatype: unknown;
  readonly inject?: unknown;
  readonly instance: unknown;
  readonly host?: { readonly name: string; readonly injectables: ReadonlyMap<unknown, Provider> };
  isDependencyTreeStatic(): boolean;
}

/** What has the methods of each instance. That of a request-scoped class is only a placeholder. */
function methodsHolder(provider: Provider): unknown {
  const isMadeLater = !provider.inject && !provider.isDependencyTreeStatic();
  return isMadeLater ? (provider.metatype as Type | undefined)?.prototype : provider.instance;
}

/** Sets the package up in one NestJS application, each part at the time when NestJS allows it. */
export class Application {
  readonly #modules: ModulesContainer;
  readonly #config: ApplicationConfig;
  readonly #host: HttpAdapterHost;
  readonly #dataSources: DataSources;
  readonly #requests: Requests;
  readonly #afterInit: (() => void)[] = [];
  readonly #fault = new Fault('Looking through the providers of the NestJS application');

  /** It runs before `main.ts` adds any middleware, and before any other global interceptor is added. */
  constructor(
    given: TypeormTracingOptions,
    modules: ModulesContainer,
    config: ApplicationConfig,
    host: HttpAdapterHost,
  ) {
    this.#modules = modules;
    this.#config = config;
    this.#host = host;
    const { context = this.#clsService(), logger: destination = nestLogger() } = given;
    const options = { ...given, context, logger: destination };
    const logger = new TracingLogger(optionsFor(LOGGER_RULES, options));
    // The subscriber inherits the store from the logger, and then it is read once for both.
    this.#dataSources = new DataSources(logger, optionsFor(SPAN_RULES, given));
    this.#requests = new Requests({ ...options, logger });
    this.#requests.mount(host.httpAdapter);
    const needs = this.#providers()
      .filter(({ metatype }) => typeof metatype === 'function')
      .map(({ metatype }) => this.#fault.attempt(coverHandlers, metatype as Type));
    // With any interceptor, NestJS takes each request through RxJS, so it is added only where needed.
    // The application's store is brought up to date there, after the guards.
    if (context !== undefined || needs.includes(true)) config.addGlobalInterceptor(interceptor);
  }

  cover(provider: unknown): void {
    this.#fault.run(() => this.#dataSources.cover(provider));
  }

  /** The application has added its filters, and the routes have not taken them yet. */
  beforeRoutes(): void {
    // A testing module gets its adapter only after its providers.
    this.#requests.mount(this.#host.httpAdapter);
    this.#config.addGlobalFilter(errorFilter);
  }

  /** Every provider exists, and none has had its `onModuleInit`. */
  beforeInit(): void {
    for (const provider of this.#providers()) this.#fault.run(() => this.#coverProvider(provider));
    this.#fault.run(() => this.#coverGuards());
  }

  /** Every provider has had its `onModuleInit`. */
  afterInit(): void {
    for (const step of this.#afterInit.splice(0)) this.#fault.run(step);
    this.#dataSources.warnIfNone();
  }

  #coverProvider(provider: Provider): void {
    const isOwn = provider.host?.name !== 'InternalCoreModule';
    if (isOwn && provider.inject && !provider.isDependencyTreeStatic()) {
      provider.metatype = this.#dataSources.covering(provider.metatype as Factory);
    }
    this.cover(provider.instance);
    const holder = methodsHolder(provider);
    if (typeof holder === 'object' && holder !== null) this.#afterInit.push(...coverJobs(holder));
  }

  #coverGuards(): void {
    const handlers = this.#providers().filter(({ metatype }) => takesMessages(metatype));
    if (handlers.length === 0) return;
    for (const guard of this.#config.getGlobalGuards()) coverGuard(guard);
    for (const guard of this.#config.getGlobalRequestGuards()) coverGuard(methodsHolder(guard));
    for (const { metatype, host } of handlers) {
      for (const guard of guardsOf(metatype as Type)) {
        const provider = host?.injectables.get(guard);
        coverGuard(provider ? methodsHolder(provider) : guard);
      }
    }
  }

  #providers(): Provider[] {
    return [...this.#modules.values()].flatMap(({ providers, controllers }) => [
      ...providers.values(),
      ...controllers.values(),
    ]);
  }

  /** nestjs-cls provides it as a value, so it is there from the start. */
  #clsService(): ContextStore | undefined {
    return this.#providers().find(
      ({ name, instance }) => name === 'ClsService' && CONTEXT_STORE.test(instance),
    )?.instance as ContextStore | undefined;
  }
}
