import { types } from 'node:util';
import { DataSource, EntityManager, Repository } from 'typeorm';
import { instrument } from '../../instrument';
import { Fault, warn } from '../../runtime/fault';
import { Attachment } from '../../setup/attachment';
import { loggers, subscribers } from '../../setup/members';
import type { SpanOptions } from '../../setup/span-options';
import type { TracingLogger } from '../../tracing-logger';
import { dataSourceOf, type OfDataSource } from '../../typeorm/internals';
import { layerManager } from '../../typeorm/layers/manager-layer';

export type Factory = (...args: unknown[]) => unknown;

/** Gives each DataSource of an application the logger and the subscriber that it lacks. */
export class DataSources {
  readonly #logger: TracingLogger;
  readonly #options: SpanOptions;
  readonly #fault = new Fault('Looking at what a request-scoped provider has made');
  readonly #covered = new WeakSet<DataSource>();
  /** Whether a provider has led to a DataSource, or may do so in a request. */
  #isFound = false;

  constructor(logger: TracingLogger, options: SpanOptions) {
    this.#logger = logger;
    this.#options = options;
  }

  /** Passes over a provider that is no DataSource, manager or repository. */
  cover(provider: unknown): void {
    const manager: unknown = provider instanceof Repository ? provider.manager : provider;
    if (provider instanceof DataSource) this.#coverDataSource(provider);
    else if (manager instanceof EntityManager) {
      this.#coverDataSource(dataSourceOf(manager));
      // `super(User, dataSource.createEntityManager())` may have run before the DataSource was seen.
      if (manager !== provider) layerManager(manager);
    }
  }

  /** Gives a factory that covers what this one makes, as for each request's tenant. */
  covering(factory: Factory): Factory {
    this.#isFound = true;
    const cover = (made: unknown): unknown => {
      this.#fault.run(() => this.cover(made));
      return made;
    };
    return (...args) => {
      const made = factory(...args);
      return types.isPromise(made) ? made.then(cover) : cover(made);
    };
  }

  warnIfNone(): void {
    if (this.#isFound || Attachment.isAnyInUse()) return;
    warn(
      "TypeormTracingModule traces no DataSource, since none is a provider. Add yours to a module's providers: `{ provide: DataSource, useValue: dataSource }`.",
    );
  }

  #coverDataSource(given: DataSource | undefined): void {
    this.#isFound = true;
    // NestJS's `instrument` option puts a proxy round each provider. The driver has the real one.
    const driver = given?.driver as OfDataSource | undefined;
    const dataSource = driver && dataSourceOf(driver);
    const attachment = Attachment.of(dataSource);
    if (!dataSource || !attachment || this.#covered.has(dataSource)) return;
    this.#covered.add(dataSource);
    const member = loggers.get(this.#logger);
    // Not `setOptions`, which would write into the object that the application passed.
    if (dataSource.options.logger === undefined) dataSource.logger = this.#logger;
    else if (member && !loggers.get(dataSource.logger)) attachment.include(member);
    const isConfigured = dataSource.subscribers.some((each) => subscribers.get(each)?.options);
    if (!isConfigured) instrument(dataSource, this.#options);
  }
}
