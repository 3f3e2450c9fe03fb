import { context, type Context } from '@opentelemetry/api';
import type { DataSourceOptions } from 'typeorm';
import type { Origin } from '../../context/scope';
import type { LogLevel } from '../../context/log-level';
import type { Fields } from '../../context/request-reader';
import type { TracingLoggerOptions } from '../../setup/logger-options';
import { Recording } from '../../records/recording';
import { Correlation } from './correlation';
import { Destination, type LineLevel } from './destination';
import { ON_LOGGER_LINE } from './reserved-fields';

/** The DataSource's options that give the logger its defaults. They are read at each use. */
export type LoggingDefaults = Pick<DataSourceOptions, 'logging' | 'maxQueryExecutionTime'> & {
  readonly logNotifications?: boolean;
};

const RANKS: Record<LogLevel, number> = { silent: 0, error: 1, warn: 2, info: 3 };
const DEFAULT_SLOW_THRESHOLD_MS = 200;

/** Whether the DataSource's `logging` option asks for this kind of message. */
export function asksFor({ logging }: LoggingDefaults, kind: string): boolean {
  return Array.isArray(logging)
    ? (logging as string[]).includes(kind)
    : logging === true || logging === 'all';
}

/** The lines of one `TracingLogger`: which are written, with which common fields, and where to. */
export class Log {
  readonly options: TracingLoggerOptions;
  readonly recording: Recording;
  readonly destination: Destination;
  readonly #correlation: Correlation;
  readonly #ownFields: ReadonlySet<string>;

  /** @param original The log that this one is a copy of, at another level. */
  constructor(options: TracingLoggerOptions, original?: Log) {
    this.options = options;
    this.recording = original?.recording ?? new Recording(options);
    this.destination = original?.destination ?? new Destination(options.logger);
    this.#correlation = new Correlation(options);
    this.#ownFields = new Set([...ON_LOGGER_LINE, ...this.#correlation.names]);
  }

  /** The level that was asked for, by `runWithLogLevel` or the option. */
  chosenLevel(origin: Pick<Origin, 'ambient'>): LogLevel | undefined {
    return origin.ambient?.logLevel ?? this.options.level;
  }

  isOn(level: LineLevel, origin: Pick<Origin, 'ambient'>, defaults: LoggingDefaults): boolean {
    const limit = this.chosenLevel(origin) ?? (asksFor(defaults, 'query') ? 'info' : 'warn');
    return RANKS[level] <= RANKS[limit] && this.destination.accepts(level);
  }

  /** Infinite if it is turned off. */
  slowThresholdMs({ maxQueryExecutionTime }: LoggingDefaults): number {
    const threshold =
      this.options.slowThresholdMs ?? maxQueryExecutionTime ?? DEFAULT_SLOW_THRESHOLD_MS;
    return threshold > 0 ? threshold : Infinity;
  }

  /**
   * Adds the common fields to `fields` and writes the line, whatever the level.
   *
   * @param traceContext The context of the span that the line is about.
   * @param hasCaller `false` for a line about a whole request.
   */
  write(
    level: LineLevel,
    message: string,
    fields: Fields,
    origin: Origin,
    traceContext: Context = origin.traceContext,
    hasCaller = true,
  ): void {
    const request = origin.request(this.recording.requests);
    const caller = hasCaller ? origin.caller(this.recording.callers) : undefined;
    const { requestId, fields: custom } = request;
    if (caller !== undefined) fields.caller = caller.location;
    if (requestId !== undefined) fields.requestId = requestId;
    this.#correlation.addTo(fields, traceContext);
    for (const key in custom) {
      const isTaken = this.#ownFields.has(key) || Object.hasOwn(fields, key);
      if (!isTaken) fields[key] = custom[key];
    }

    // instrumentation-winston and -pino overwrite the trace fields with those of the active span.
    const { destination } = this;
    if (traceContext === context.active()) destination.write(level, message, fields);
    else context.with(traceContext, () => destination.write(level, message, fields));
  }
}
