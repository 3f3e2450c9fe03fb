import { LOG_LEVEL, type LogLevel } from '../context/log-level';
import { CORRELATION_RULES, type CorrelationOptions } from '../outputs/logs/correlation';
import { LOG_DESTINATION, type LogDestination } from '../outputs/logs/destination';
import {
  BOOLEAN,
  either,
  FUNCTION,
  integerFrom,
  isPattern,
  listOf,
  MILLISECONDS,
  objectOf,
  type Rules,
} from '../runtime/check-options';
import { SHARED_RULES, type SharedOptions } from '../records/recording-options';

/** A read that one line of code ran too often, as `nPlusOne.ignore` sees it. */
export interface RepeatedQuery {
  /** As a log line has it. */
  readonly sql: string;
  /** Its main table. */
  readonly table: string;
  /** Equal for statements that differ only in values and layout. */
  readonly fingerprint: string;
  /** `path:line` of the application's call. */
  readonly caller: string | undefined;
}

/** When repeated reads are reported as `n+1 queries`. */
export interface NPlusOneOptions {
  /** How many runs of one read, from one line and in one unit of work, are too many. Default `5`. */
  readonly threshold?: number;
  /** One caller and fingerprint is logged once in this time. Default `60000`. */
  readonly repeatAfterMs?: number;
  /** Tables, fingerprints, function names, paths and patterns to pass over, or a function that tells. */
  readonly ignore?:
    | readonly (string | RegExp | ((query: RepeatedQuery) => boolean))[]
    | ((query: RepeatedQuery) => boolean);
}

/** The options of `new TracingLogger(options)`. */
export interface TracingLoggerOptions extends SharedOptions, CorrelationOptions {
  /** Where lines go. Default: winston on stdout, as JSON, or coloured and readable on a terminal. */
  readonly logger?: LogDestination;
  /** Default: `'info'` if the DataSource's `logging` is `true`, `'all'` or lists `'query'`; else `'warn'`. */
  readonly level?: LogLevel;
  /**
   * A statement that takes longer, less its pool wait, is a `slow query`. `0` turns this off.
   * Default: the DataSource's `maxQueryExecutionTime`, else `200`.
   */
  readonly slowThresholdMs?: number;
  /** `false` turns the search for N+1 queries off. */
  readonly nPlusOne?: NPlusOneOptions | boolean;
  /**
   * A connection or a transaction kept for longer gives `connection held`. `0` turns this off, and
   * `transaction abandoned` too. Default `30000`.
   */
  readonly heldConnectionMs?: number;
  /** A statement that has not ended by then gives `query still running`. `0` turns this off. Default `10000`. */
  readonly stillRunningMs?: number;
}

const IGNORED = listOf(
  'a list of non-empty strings, regular expressions and functions',
  (entry) => FUNCTION.test(entry) || isPattern(entry),
);

export const LOGGER_RULES: Rules<TracingLoggerOptions> = {
  ...SHARED_RULES,
  ...CORRELATION_RULES,
  logger: LOG_DESTINATION,
  level: LOG_LEVEL,
  slowThresholdMs: MILLISECONDS,
  nPlusOne: either(
    BOOLEAN,
    objectOf({
      threshold: integerFrom(2),
      repeatAfterMs: MILLISECONDS,
      ignore: either(IGNORED, FUNCTION),
    }),
  ),
  heldConnectionMs: MILLISECONDS,
  stillRunningMs: MILLISECONDS,
};
