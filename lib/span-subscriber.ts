import type {
  EntitySubscriberInterface,
  InsertEvent,
  RecoverEvent,
  RemoveEvent,
  SoftRemoveEvent,
  TransactionStartEvent,
  UpdateEvent,
} from 'typeorm';
import { unloadable } from './setup/unloadable';
import type { SpanOptions } from './setup/span-options';
import { subscriberHooks } from './setup/subscriber-hooks';
import { STATE } from './typeorm/runner-state';

// TypeORM never lets go of a subscriber class. An import that a method named would keep the whole
// package alive after each reload by a dev server.
const hooks = unloadable('subscriber hooks', subscriberHooks);
const OBSERVED = STATE;

type BeforeQueryEvent = Parameters<NonNullable<EntitySubscriberInterface['beforeQuery']>>[0];

/**
 * Gives each statement, write and transaction of a DataSource an OpenTelemetry span, and records
 * its metrics. On TypeORM 0.3 one instance serves every DataSource, so it keeps no state of its own.
 *
 * @example
 * new DataSource({ type: 'postgres', url, entities, subscribers: [SpanSubscriber] });
 */
export class SpanSubscriber implements EntitySubscriberInterface {
  /** Set on the classes that `with` makes. */
  protected static readonly options: SpanOptions | undefined;

  /**
   * A subscriber class with these options, since TypeORM constructs subscribers without arguments.
   * TypeORM keeps each class for good: for DataSources that come and go, share one or use `instrument`.
   *
   * @throws TypeError if an option is unknown or has a wrong value.
   * @example
   * subscribers: [SpanSubscriber.with({ requireParentSpan: true })]
   */
  static with(options: SpanOptions): typeof SpanSubscriber {
    hooks().checkOptions(options);
    const merged = { ...this.options, ...options };
    class ConfiguredSpanSubscriber extends this {
      protected static override readonly options = merged;
    }
    hooks().register(ConfiguredSpanSubscriber);
    return ConfiguredSpanSubscriber;
  }

  constructor() {
    const { options } = new.target;
    hooks().construct(this, options);
    // No entity is of this class, so TypeORM calls none of the entity hooks.
    if (options?.enabled === false) Object.assign(this, { listenTo: () => SpanSubscriber });
  }

  /** Attaches the observer, if this is the first sight of the DataSource. */
  beforeQuery(event: BeforeQueryEvent): void {
    if (!(OBSERVED in event.queryRunner)) hooks().beforeQuery(this, event);
  }

  /** Attaches the observer, if this is the first sight of the DataSource. */
  beforeTransactionStart(event: TransactionStartEvent): void {
    hooks().beforeTransaction(this, event);
  }

  /** Names the operation's span. */
  beforeInsert(event: InsertEvent<unknown>): void {
    hooks().beforeWrite(this, 'insert', event);
  }

  /** Names the operation's span. */
  beforeUpdate(event: UpdateEvent<unknown>): void {
    hooks().beforeWrite(this, 'update', event);
  }

  /** Names the operation's span. */
  beforeRemove(event: RemoveEvent<unknown>): void {
    hooks().beforeWrite(this, 'remove', event);
  }

  /** Names the operation's span. */
  beforeSoftRemove(event: SoftRemoveEvent<unknown>): void {
    hooks().beforeWrite(this, 'softRemove', event);
  }

  /** Names the operation's span. */
  beforeRecover(event: RecoverEvent<unknown>): void {
    hooks().beforeWrite(this, 'recover', event);
  }

  /** Counts the entity as inserted. */
  afterInsert(event: InsertEvent<unknown>): void {
    hooks().afterWrite(this, 'insert', event);
  }

  /** Counts the entity as updated. */
  afterUpdate(event: UpdateEvent<unknown>): void {
    hooks().afterWrite(this, 'update', event);
  }

  /** Counts the entity as removed. */
  afterRemove(event: RemoveEvent<unknown>): void {
    hooks().afterWrite(this, 'remove', event);
  }

  /** Counts the entity as removed. */
  afterSoftRemove(event: SoftRemoveEvent<unknown>): void {
    hooks().afterWrite(this, 'softRemove', event);
  }

  /** Counts the entity as updated. */
  afterRecover(event: RecoverEvent<unknown>): void {
    hooks().afterWrite(this, 'recover', event);
  }
}

hooks().register(SpanSubscriber);
