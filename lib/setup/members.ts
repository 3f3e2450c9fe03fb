// What the package knows of the loggers and subscribers that TypeORM holds.
import type { Log } from '../outputs/logs/log';
import { carriedValues } from './carried-values';
import type { Fault } from '../runtime/fault';
import type { Observer } from '../typeorm/observer';
import type { TracingLoggerOptions } from './logger-options';
import type { SpanOptions } from './span-options';

export interface Logger {
  readonly options: TracingLoggerOptions;
  readonly log: Log;
  /** Of the DataSource seen last, for the calls that come without a runner. Copies share it. */
  readonly latest: { observer?: Observer };
  readonly fault: Fault;
}

/** By `TracingLogger`. */
export const loggers = carriedValues<Logger>('tracingLogger');

export interface Subscriber {
  /** A plain one has none. */
  readonly options: SpanOptions | undefined;
}

/** By `SpanSubscriber`. */
export const subscribers = carriedValues<Subscriber>('spanSubscriber');
