import { context, type Context } from '@opentelemetry/api';
import type { DataSourceOptions } from 'typeorm';
import type { CallStack } from '../../caller/call-stack';
import { currentAmbient } from '../../context/ambient';
import { Scope } from '../../context/scope';
import type { Unit } from '../../context/unit';
import type { LogLevel } from '../../context/log-level';
import type { Fields } from '../../context/request-reader';
import type { SharedOptions } from '../../records/recording-options';
import { Recording } from '../../records/recording';
import { ANY, VERBOSE } from '../../records/traits';
import { addUnderFreeName } from './application-line';
import { Correlation } from './correlation';
import { Destination, type LineLevel } from './destination';
import type { LineOptions } from './options';
import { ON_LOGGER_LINE, REPLACEABLE } from './reserved-fields';
import { Throttle, type Occurrence } from './throttle';
import { uniqueIdOf } from './unique-id';

/** The DataSource's options that give the logger its defaults. They are read at each use. */
export type LoggingDefaults = Pick<DataSourceOptions, 'logging' | 'maxQueryExecutionTime'> & {
  readonly logNotifications?: boolean;
};

type LogOptions = LineOptions & SharedOptions;

/** What sets a line apart from one about its call. */
export interface About {
  /** The context of the span that the line is about. */
  readonly traceContext?: Context;
  /** `false` for a line about a whole request. */
  readonly hasCaller?: boolean;
  /** Fields that no custom field replaces. One that a common field replaces stays under another name. */
  readonly given?: Fields;
  /** The unit that a line about a whole request is about. */
  readonly unit?: Unit;
}

/** What a throttled line has besides its text. */
export type Repeat = Omit<Occurrence, 'message' | 'fields'> & Pick<About, 'traceContext'>;

/** For lines that are not about statements, which only a chosen level holds back. */
export const ALWAYS: LoggingDefaults = { logging: true };

const RANKS: Record<LogLevel, number> = { silent: 0, error: 1, warn: 2, info: 3 };
const DEFAULT_SLOW_THRESHOLD_MS = 200;

/** Whether the DataSource's `logging` option asks for this kind of message. */
export function asksFor({ logging }: LoggingDefaults, kind: string): boolean {
  return Array.isArray(logging)
    ? (logging as string[]).includes(kind)
    : logging === true || logging === 'all';
}

/** Infinite if it is turned off. */
export function slowThresholdMs(options: LineOptions, defaults: LoggingDefaults): number {
  const threshold =
    options.slowThresholdMs ?? defaults.maxQueryExecutionTime ?? DEFAULT_SLOW_THRESHOLD_MS;
  return threshold > 0 ? threshold : Infinity;
}

/** Adds what names the route of a request, or the job. */
export function addRoute(fields: Fields, unit: Unit | undefined): void {
  const { method, route, operation } = unit ?? {};
  if (method !== undefined) fields.method ??= method;
  if (route !== undefined) fields.route ??= route;
  if (operation !== undefined) fields.operation ??= operation;
}

/** The lines of one `TracingLogger`: which are written, with which common fields, and where to. */
export class Log {
  readonly options: LogOptions;
  readonly recording: Recording;
  readonly destination: Destination;
  /** One for each logger, however many DataSources and `withLevel` copies it has. */
  readonly throttle: Throttle;
  readonly #correlation: Correlation;
  readonly #ownFields: ReadonlySet<string>;

  /** @param original What it shares with another log, such as the one that it is a copy of. */
  constructor(options: LogOptions, original?: Partial<Log>) {
    this.options = options;
    this.recording = original?.recording ?? new Recording(options);
    this.destination = original?.destination ?? new Destination(options.logger);
    this.throttle = original?.throttle ?? new Throttle(this.destination);
    this.#correlation = new Correlation(options);
    this.#ownFields = new Set([...ON_LOGGER_LINE, ...this.#correlation.names]);
  }

  get statusField(): string {
    return this.options.statusField ?? 'status';
  }

  /** The traits of the statements for which `info` may be on. */
  get infoTraits(): number {
    return this.options.level === 'info' ? ANY : VERBOSE;
  }

  /** For a line that comes from no call to TypeORM. */
  scopeNow(stack?: CallStack, unit?: Unit): Scope {
    return new Scope([this.recording.requests], stack, unit);
  }

  /** The level that was asked for, by `runWithLogLevel` or the option. */
  chosenLevel(scope: Pick<Scope, 'ambient'>): LogLevel | undefined {
    return scope.ambient.logLevel ?? this.options.level;
  }

  isOn(level: LineLevel, scope: Pick<Scope, 'ambient'>, defaults: LoggingDefaults): boolean {
    const limit = this.chosenLevel(scope) ?? (asksFor(defaults, 'query') ? 'info' : 'warn');
    return RANKS[level] <= RANKS[limit] && this.destination.accepts(level);
  }

  isOnNow(level: LineLevel, defaults: LoggingDefaults): boolean {
    return this.isOn(level, { ambient: currentAmbient() }, defaults);
  }

  /** Infinite if it is turned off. */
  slowThresholdMs(defaults: LoggingDefaults): number {
    return slowThresholdMs(this.options, defaults);
  }

  /** Adds the common fields to `fields` and writes the line, whatever the level. */
  write(level: LineLevel, message: string, fields: Fields, scope: Scope, about?: About): void {
    if (level !== 'info') addRoute(fields, scope.ownUnit);
    this.#complete(fields, scope, about);
    this.#send(level, message, fields, about?.traceContext ?? scope.traceContext);
  }

  /** Writes a warning, whose repeats are `info` lines, or are added up where those are not written. */
  writeThrottled(
    message: string,
    fields: Fields,
    scope: Scope,
    defaults: LoggingDefaults,
    { traceContext = scope.traceContext, ...repeat }: Repeat,
  ): void {
    addRoute(fields, scope.ownUnit);
    this.#complete(fields, scope, { traceContext });
    const hasInfo = this.isOn('info', scope, defaults);
    const level = this.throttle.admit({ message, fields, ...repeat }, hasInfo);
    if (level) this.#send(level, message, fields, traceContext);
  }

  #complete(fields: Fields, scope: Scope, about: About | undefined): void {
    const { traceContext = scope.traceContext, hasCaller = true, given } = about ?? {};
    const unit = about?.unit?.whole ?? scope.wholeUnit;
    const request = scope.request(this.recording.requests);
    const caller = hasCaller ? scope.caller(this.recording.callers) : undefined;
    const { requestId, fields: custom } = request;
    if (caller !== undefined) fields.caller = caller.location;
    if (requestId !== undefined) fields.requestId = requestId;
    if (unit !== undefined) fields.dbUnitId = uniqueIdOf(unit);
    this.#correlation.addTo(fields, traceContext);
    for (const key in given) {
      if (!Object.is(fields[key], given[key])) addUnderFreeName(fields, key, given[key]);
    }
    for (const key in custom) {
      const isFree =
        !Object.hasOwn(fields, key) || (REPLACEABLE.has(key) && !(given && key in given));
      if (isFree && !this.#ownFields.has(key)) fields[key] = custom[key];
    }
  }

  #send(level: LineLevel, message: string, fields: Fields, traceContext: Context): void {
    // instrumentation-winston and -pino overwrite the trace fields with those of the active span.
    const { destination } = this;
    if (traceContext === context.active()) destination.write(level, message, fields);
    else context.with(traceContext, () => destination.write(level, message, fields));
  }
}
