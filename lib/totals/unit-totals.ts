import type { Listener } from '../records/listener';
import { COMPARED } from '../records/traits';
import type { StatementRecord } from '../records/database';
import { namesOnlyEntities } from '../records/entity-tables';
import { Allowance } from '../runtime/allowance';
import { UnitNote, type Unit } from '../context/unit';
import type { FailurePolicy } from '../records/failure-policy';
import { roundMs } from '../runtime/round-ms';

/** What the statements of a unit of work, and of the units inside it, add up to. */
type UnitTotals = {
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

/** What it takes a look at each statement to count. A unit has the other totals itself. */
interface Tally {
  errors: number;
  repeated: number;
  readonly reads: Allowance;
}

const tallies = new UnitNote<Tally>();

/** The unit's totals so far. */
export function totalsOf(unit: Unit): UnitTotals {
  const { errors = 0, repeated = 0 } = tallies.get(unit) ?? {};
  const { queries, dbTimeMs, poolWaitMs } = unit;
  return {
    queries,
    dbTimeMs: roundMs(dbTimeMs),
    poolWaitMs: roundMs(poolWaitMs),
    errors,
    repeated,
  };
}

/** The totals so far, as a `Server-Timing` header has them. */
export function serverTimingOf({ queries, dbTimeMs }: Unit): string {
  return `db;dur=${dbTimeMs.toFixed(1)};desc="${queries} ${queries === 1 ? 'query' : 'queries'}"`;
}

/** Counts errors and repeats. A DataSource has one, so that no statement counts twice. */
export class UnitCounter implements Listener {
  readonly wants = COMPARED;
  readonly #failures: FailurePolicy;

  constructor(failures: FailurePolicy) {
    this.#failures = failures;
  }

  statementEnded(statement: StatementRecord): void {
    const isError = this.#failures.counts(statement.failure);
    const { kind, fingerprint } = statement.reading;
    for (const unit of statement.call.scope.units) {
      // Only a unit that ends is asked for its totals.
      if (unit.state !== 'open') continue;
      const tally = tallies.get(unit) ?? this.#start(unit);
      if (isError) tally.errors += 1;
      if (kind !== 'read') continue;
      if (tally.reads.has(fingerprint)) tally.repeated += 1;
      else tally.reads.admits(fingerprint, () => namesOnlyEntities(statement));
    }
  }

  #start(unit: Unit): Tally {
    const tally = { errors: 0, repeated: 0, reads: new Allowance(MAX_FINGERPRINTS) };
    tallies.set(unit, tally);
    return tally;
  }
}
