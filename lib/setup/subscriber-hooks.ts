// What a `SpanSubscriber` does. The class itself holds none of it, since TypeORM keeps that for good.
import { EventSubscriber } from 'typeorm';
import { detectUntilAttached } from '../http/detection';
import type { WriteKind } from '../records/database';
import { checkOptions } from '../runtime/check-options';
import { announceWrite, countWrite, discountHook } from '../typeorm/entity-hooks';
import {
  dataSourceOf,
  type EntityEvent,
  type QueryEvent,
  type RunnerEvent,
} from '../typeorm/internals';
import { hasQuerySubscriber } from '../typeorm/query-subscriber';
import { Attachment } from './attachment';
import { subscribers } from './members';
import { SPAN_RULES, type SpanOptions } from './span-options';

/** The attachment, if this is the subscriber that traces the event's DataSource. */
function attach(instance: object, event: RunnerEvent): Attachment | undefined {
  const subscriber = subscribers.get(instance);
  if (subscriber === undefined || subscriber.options?.enabled === false) return undefined;
  const attachment = Attachment.of(dataSourceOf(event));
  return attachment?.isTracing(subscriber) ? attachment : undefined;
}

export const subscriberHooks = {
  checkOptions(options: SpanOptions): void {
    checkOptions('SpanSubscriber.with', options, SPAN_RULES);
  },

  /** TypeORM ignores a listed class unless its decorator has been applied to it. */
  register(subscriberClass: new () => object): void {
    EventSubscriber()(subscriberClass);
  },

  construct(instance: object, options: SpanOptions | undefined): void {
    subscribers.set(instance, { options });
    if (options?.enabled !== false && options?.detectRequests !== false) detectUntilAttached();
  },

  beforeQuery(instance: object, event: QueryEvent): void {
    // The observer's own subscriber joins too late for this broadcast.
    if (!hasQuerySubscriber(event))
      attach(instance, event)?.observer.firstSight.takeUpStatement(event);
  },

  beforeTransaction(instance: object, event: RunnerEvent): void {
    attach(instance, event)?.observer.firstSight.takeUpRunner(event.queryRunner);
  },

  beforeWrite(instance: object, kind: WriteKind, event: EntityEvent): void {
    discountHook(event);
    const attachment = attach(instance, event);
    if (attachment) announceWrite(attachment.observer, kind, event);
  },

  afterWrite(instance: object, kind: WriteKind, event: EntityEvent): void {
    if (attach(instance, event)) countWrite(kind, event);
  },
};

Attachment.companions.add(subscriberHooks);
