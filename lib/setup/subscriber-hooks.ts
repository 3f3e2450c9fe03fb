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
import { Attachment } from './attachment';
import { subscribers } from './members';
import { SPAN_RULES, type SpanOptions } from './span-options';

function isEnabled(instance: object): boolean {
  const subscriber = subscribers.get(instance);
  return subscriber !== undefined && subscriber.options?.enabled !== false;
}

/** The attachment, if this is the subscriber that traces the event's DataSource. */
function attach(instance: object, event: RunnerEvent): Attachment | undefined {
  const attachment = isEnabled(instance) ? Attachment.of(dataSourceOf(event)) : undefined;
  return attachment?.isTracing(subscribers.get(instance)) ? attachment : undefined;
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
    if (isEnabled(instance))
      Attachment.of(dataSourceOf(event))?.observer.firstSight.takeUpStatement(event);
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
