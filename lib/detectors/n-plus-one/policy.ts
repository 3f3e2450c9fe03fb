import { matchesCaller } from '../../caller/caller-finder';
import type { Caller } from '../../caller/frames';
import type { StatementRecord } from '../../records/database';
import { Fault } from '../../runtime/fault';
import type { NPlusOneOptions, RepeatedQuery } from '../../setup/logger-options';
import type { Privacy } from '../../privacy/privacy';

/** `orders` means the table, and must not silence every file that has the word in its path. */
const PLAIN_NAME = /^\w+$/;

function matches(pattern: string | RegExp, query: RepeatedQuery, caller?: Caller): boolean {
  if (pattern === query.table || pattern === query.fingerprint) return true;
  if (typeof pattern !== 'string' && query.table.search(pattern) !== -1) return true;
  if (typeof pattern === 'string' && PLAIN_NAME.test(pattern)) return caller?.function === pattern;
  return caller !== undefined && matchesCaller(caller, pattern);
}

/** The `nPlusOne` option, ready for use. */
export class NPlusOnePolicy {
  readonly threshold: number;
  readonly repeatAfterMs: number;
  readonly #ignored: readonly (string | RegExp | ((query: RepeatedQuery) => boolean))[];
  readonly #fault = new Fault('The "nPlusOne.ignore" option');

  constructor(option: NPlusOneOptions | boolean | undefined) {
    const {
      threshold = 5,
      repeatAfterMs = 60_000,
      ignore = [],
    } = typeof option === 'object' ? option : {};
    this.threshold = threshold;
    this.repeatAfterMs = repeatAfterMs;
    this.#ignored = [ignore].flat();
  }

  /** What may be told of a read that was found to repeat, or `undefined` if it is to be ignored. */
  admit(
    statement: StatementRecord,
    caller: Caller | undefined,
    privacy: Privacy,
  ): RepeatedQuery | undefined {
    const { table = '', fingerprint } = statement.reading;
    const query = { sql: privacy.sql(statement), table, fingerprint, caller: caller?.location };
    const isIgnored = this.#ignored.some((entry) =>
      typeof entry === 'function'
        ? this.#fault.attempt(entry, query)
        : matches(entry, query, caller),
    );
    return isIgnored ? undefined : query;
  }
}
