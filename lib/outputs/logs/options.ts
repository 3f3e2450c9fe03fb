import { LOG_LEVEL, type LogLevel } from '../../context/log-level';
import {
  BOOLEAN,
  either,
  integerFrom,
  MILLISECONDS,
  objectOf,
  TEXT,
  type Rules,
} from '../../runtime/check-options';
import { CORRELATION_RULES, type CorrelationOptions } from './correlation';
import { LOG_DESTINATION, type LogDestination } from './destination';
import { ON_LOGGER_LINE } from './reserved-fields';

/** Which lines are written, and where to. */
export interface LineOptions extends CorrelationOptions {
  /** Where lines go. Default: winston on stdout, as JSON, or coloured and readable on a terminal. */
  readonly logger?: LogDestination;
  /** Default: `'info'` if the DataSource's `logging` is `true`, `'all'` or lists `'query'`; else `'warn'`. */
  readonly level?: LogLevel;
  /**
   * A statement that takes longer, less its pool wait, is a `slow query`. `0` turns this off.
   * Default: the DataSource's `maxQueryExecutionTime`, else `200`.
   */
  readonly slowThresholdMs?: number;
  /**
   * A connection or a transaction kept for longer gives `connection held`. `0` turns this off, and
   * `transaction abandoned` too. Default `30000`.
   */
  readonly heldConnectionMs?: number;
  /** A statement that has not ended by then gives `query still running`. `0` turns this off. Default `10000`. */
  readonly stillRunningMs?: number;
  /**
   * The name of the HTTP status on `request` and `request summary` lines, for a backend that takes
   * `status` for a line's severity, as Datadog does. Default `'status'`.
   */
  readonly statusField?: string;
  /**
   * Writes what each query added up to, once in a period and at `destroy()`, at any level but
   * `'silent'`. `typeorm-tracing digest` reads these lines. Default `false`.
   */
  readonly queryTotals?:
    | boolean
    | {
        /** The length of a period. Default `60000`. */
        readonly everyMs?: number;
      };
}

export const LINE_RULES: Rules<LineOptions> = {
  ...CORRELATION_RULES,
  logger: LOG_DESTINATION,
  level: LOG_LEVEL,
  slowThresholdMs: MILLISECONDS,
  heldConnectionMs: MILLISECONDS,
  stillRunningMs: MILLISECONDS,
  statusField: {
    accepts: 'a name that no other field has',
    test: (value) => TEXT.test(value) && !ON_LOGGER_LINE.includes(value as string),
  },
  queryTotals: either(BOOLEAN, objectOf({ everyMs: integerFrom(1) })),
};
