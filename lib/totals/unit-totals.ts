import type { Listener } from '../records/outputs';
import type { StatementRecord } from '../records/database';
import { attachedValues } from '../runtime/attached-values';
import type { UnitOfWork } from '../context/unit';
import type { FailurePolicy } from '../records/failure-policy';
import { roundMs } from '../runtime/round-ms';

/** What the statements of a unit of work, and of the units inside it, add up to. */
export type UnitTotals = {
  /** The statements that have started, transaction control included. */
  readonly queries: number;
  /** The durations of those that have ended, pool wait included. Parallel ones are all added. */
  readonly dbTimeMs: number;
  readonly poolWaitMs: number;
  /** The statements that failed with an error that is not ignored. */
  readonly errors: number;
  /** The reads whose fingerprint had already run. */
  readonly repeated: number;
};

const MAX_FINGERPRINTS = 1000;

class Tally {
  queries = 0;
  dbTimeMs = 0;
  poolWaitMs = 0;
  errors = 0;
  repeated = 0;
  readonly #reads = new Set<string>();

  addEnd({ durationMs, poolWaitMs = 0, reading }: StatementRecord, isError: boolean): void {
    this.dbTimeMs += durationMs;
    this.poolWaitMs += poolWaitMs;
    if (isError) this.errors += 1;
    if (reading.kind !== 'read') return;
    if (this.#reads.has(reading.fingerprint)) this.repeated += 1;
    else if (this.#reads.size < MAX_FINGERPRINTS) this.#reads.add(reading.fingerprint);
  }
}

const tallies = attachedValues<UnitOfWork, Tally>();

/** The unit's totals so far, or `undefined` if it has run no statement. */
export function totalsOf(unit: UnitOfWork): UnitTotals | undefined {
  const tally = tallies.get(unit);
  return (
    tally && {
      queries: tally.queries,
      dbTimeMs: roundMs(tally.dbTimeMs),
      poolWaitMs: roundMs(tally.poolWaitMs),
      errors: tally.errors,
      repeated: tally.repeated,
    }
  );
}

/** Keeps the totals. A DataSource has one, so that no statement counts twice. */
export class UnitCounter implements Listener {
  readonly isForRequests = true;
  readonly #failures: FailurePolicy;

  constructor(failures: FailurePolicy) {
    this.#failures = failures;
  }

  statementStarted({ call }: StatementRecord): void {
    for (let unit = call.origin.ambient?.unit; unit; unit = unit.outer) {
      let tally = tallies.get(unit);
      if (tally === undefined) tallies.set(unit, (tally = new Tally()));
      tally.queries += 1;
    }
  }

  statementEnded(statement: StatementRecord): void {
    let unit = statement.call.origin.ambient?.unit;
    if (unit === undefined) return;
    const isError = this.#failures.counts(statement.failure);
    for (; unit; unit = unit.outer) tallies.get(unit)?.addEnd(statement, isError);
  }
}
