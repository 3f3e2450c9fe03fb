import {
  EventSubscriber,
  type EntitySubscriberInterface,
  type InsertEvent,
  type RecoverEvent,
  type RemoveEvent,
  type SoftRemoveEvent,
  type TransactionStartEvent,
  type UpdateEvent,
} from 'typeorm';
import { detectUntilAttached } from './http/detection';
import { Attachment } from './setup/attachment';
import { spanOptions } from './setup/members';
import { announceWrite, countWrite, discountHook } from './typeorm/entity-hooks';
import { hasQuerySubscriber } from './typeorm/query-subscriber';
import type { WriteKind } from './records/database';
import { dataSourceOf, type EntityEvent, type RunnerEvent } from './typeorm/internals';
import { checkOptions } from './runtime/check-options';
import { SPAN_RULES, type SpanOptions } from './setup/span-options';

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

  readonly #isEnabled: boolean;

  /**
   * A subscriber class with these options, since TypeORM constructs subscribers without arguments.
   * TypeORM keeps each class for good: for DataSources that come and go, share one or use `instrument`.
   *
   * @throws TypeError if an option is unknown or has a wrong value.
   * @example
   * subscribers: [SpanSubscriber.with({ requireParentSpan: true })]
   */
  static with(options: SpanOptions): typeof SpanSubscriber {
    checkOptions('SpanSubscriber.with', options, SPAN_RULES);
    const merged = { ...this.options, ...options };
    class ConfiguredSpanSubscriber extends this {
      protected static override readonly options = merged;
    }
    EventSubscriber()(ConfiguredSpanSubscriber);
    return ConfiguredSpanSubscriber;
  }

  constructor() {
    const { options } = new.target;
    spanOptions.set(this, options);
    this.#isEnabled = options?.enabled !== false;
    // No entity is of this class, so TypeORM calls none of the entity hooks.
    if (!this.#isEnabled) Object.assign(this, { listenTo: () => SpanSubscriber });
    else if (options?.detectRequests !== false) detectUntilAttached();
  }

  /** Attaches the observer, if this is the first sight of the DataSource. */
  beforeQuery(event: BeforeQueryEvent): void {
    if (!this.#isEnabled || hasQuerySubscriber(event)) return;
    // The observer's own subscriber joins too late for this broadcast.
    this.#attach(event)?.observer.firstSight.takeUpStatement(event);
  }

  /** Attaches the observer, if this is the first sight of the DataSource. */
  beforeTransactionStart(event: TransactionStartEvent): void {
    this.#attach(event)?.observer.firstSight.takeUpRunner(event.queryRunner);
  }

  /** Names the operation's span. */
  beforeInsert(event: InsertEvent<unknown>): void {
    this.#announce('insert', event);
  }

  /** Names the operation's span. */
  beforeUpdate(event: UpdateEvent<unknown>): void {
    this.#announce('update', event);
  }

  /** Names the operation's span. */
  beforeRemove(event: RemoveEvent<unknown>): void {
    this.#announce('remove', event);
  }

  /** Names the operation's span. */
  beforeSoftRemove(event: SoftRemoveEvent<unknown>): void {
    this.#announce('softRemove', event);
  }

  /** Names the operation's span. */
  beforeRecover(event: RecoverEvent<unknown>): void {
    this.#announce('recover', event);
  }

  /** Counts the entity as inserted. */
  afterInsert(event: InsertEvent<unknown>): void {
    this.#count('insert', event);
  }

  /** Counts the entity as updated. */
  afterUpdate(event: UpdateEvent<unknown>): void {
    this.#count('update', event);
  }

  /** Counts the entity as removed. */
  afterRemove(event: RemoveEvent<unknown>): void {
    this.#count('remove', event);
  }

  /** Counts the entity as removed. */
  afterSoftRemove(event: SoftRemoveEvent<unknown>): void {
    this.#count('softRemove', event);
  }

  /** Counts the entity as updated. */
  afterRecover(event: RecoverEvent<unknown>): void {
    this.#count('recover', event);
  }

  /** The attachment, if this is the subscriber that traces the event's DataSource. */
  #attach(event: RunnerEvent): Attachment | undefined {
    const attachment = this.#isEnabled ? Attachment.of(dataSourceOf(event)) : undefined;
    return attachment?.isTracing(this) ? attachment : undefined;
  }

  #announce(kind: WriteKind, event: EntityEvent): void {
    discountHook(event);
    const attachment = this.#attach(event);
    if (attachment) announceWrite(attachment.observer, kind, event);
  }

  #count(kind: WriteKind, event: EntityEvent): void {
    if (this.#attach(event)) countWrite(kind, event);
  }
}

// TypeORM ignores a listed class unless this has been applied to it.
EventSubscriber()(SpanSubscriber);
