import type { DataSource } from 'typeorm';
import { Attachment } from './setup/attachment';
import { subscribers } from './setup/members';
import { checkArgument, checkOptions, withMethod } from './runtime/check-options';
import { SPAN_RULES, type SpanOptions } from './setup/span-options';
import { SpanSubscriber } from './span-subscriber';

/**
 * Does what `SpanSubscriber` does, for code that holds the DataSource, before or after
 * `initialize()`. It takes the place of any listed `SpanSubscriber`, so nothing is doubled.
 *
 * @returns A function that undoes it.
 * @throws TypeError if an option is unknown or has a wrong value.
 * @example
 * const undo = instrument(dataSource, { requireParentSpan: true });
 */
export function instrument(dataSource: DataSource, options: SpanOptions = {}): () => void {
  checkArgument(
    'instrument',
    'dataSource',
    dataSource,
    withMethod('a DataSource', 'createQueryRunner'),
  );
  checkOptions('instrument', options, SPAN_RULES);
  if (options.enabled === false) return () => undefined;
  const subscriber = new SpanSubscriber();
  subscribers.set(subscriber, { options: { ...options } });
  return Attachment.of(dataSource)?.install(subscriber) ?? (() => undefined);
}
