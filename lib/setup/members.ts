// What the package knows of the loggers and subscribers that TypeORM holds.
import type { Log } from '../outputs/logs/log';
import type { TracingLoggerOptions } from './logger-options';
import type { SpanOptions } from './span-options';

export interface Logger {
  readonly options: TracingLoggerOptions;
  readonly log: Log;
}

/** By `TracingLogger`. */
export const loggers = new WeakMap<object, Logger>();

/** By `SpanSubscriber`. A plain one has none. */
export const spanOptions = new WeakMap<object, SpanOptions | undefined>();
