import { DataSource, EntityManager, Repository } from 'typeorm';
import { instrument } from '../../instrument';
import { Attachment } from '../../setup/attachment';
import { loggers, subscribers } from '../../setup/members';
import type { SpanOptions } from '../../setup/span-options';
import type { TracingLogger } from '../../tracing-logger';
import { dataSourceOf, type OfDataSource } from '../../typeorm/internals';
import { layerManager } from '../../typeorm/layers/manager-layer';

/** Gives each DataSource of an application the logger and the subscriber that it lacks. */
export class DataSources {
  readonly #logger: TracingLogger;
  readonly #options: SpanOptions;
  readonly #covered = new WeakSet<DataSource>();

  constructor(logger: TracingLogger, options: SpanOptions) {
    this.#logger = logger;
    this.#options = options;
  }

  /** Passes over a provider that is neither a DataSource nor a repository. */
  cover(provider: unknown): void {
    // NestJS's `instrument` option puts a proxy round each provider. The driver has the real one.
    if (provider instanceof DataSource) this.#coverDataSource(provider.driver as OfDataSource);
    // `super(User, dataSource.createEntityManager())` may have run before the DataSource was seen.
    else if (provider instanceof Repository && provider.manager instanceof EntityManager)
      layerManager(provider.manager);
  }

  #coverDataSource(driver: OfDataSource | undefined): void {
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
