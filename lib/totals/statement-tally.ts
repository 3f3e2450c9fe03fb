import { roundMs } from '../runtime/round-ms';
import { TimeHistogram } from './time-histogram';

/** What some statements add up to. Times are less the pool wait. */
export interface StatementSums {
  readonly count: number;
  readonly totalMs: number;
  readonly p95Ms: number;
  readonly maxMs: number;
  readonly rows: number;
  readonly errors: number;
  readonly poolWaitMs: number;
}

/** The figures of one statement. */
export interface Measured {
  /** With the pool wait. Unknown for a statement that the package could not observe. */
  readonly durationMs: number | undefined;
  readonly poolWaitMs: number;
  readonly rows: number | undefined;
  readonly isFailed: boolean;
}

/** Adds up statements, in the application for `query totals` and in the command for a digest. */
export class StatementTally {
  count = 0;
  totalMs = 0;
  maxMs = 0;
  rows = 0;
  errors = 0;
  poolWaitMs = 0;
  /** Those of `count` whose time is unknown. */
  untimed = 0;
  readonly times = new TimeHistogram();

  add({ durationMs, poolWaitMs, rows = 0, isFailed }: Measured): void {
    this.count += 1;
    this.rows += rows;
    if (isFailed) this.errors += 1;
    if (durationMs === undefined) return void (this.untimed += 1);
    const ownMs = Math.max(0, durationMs - poolWaitMs);
    this.totalMs += ownMs;
    this.poolWaitMs += poolWaitMs;
    if (ownMs > this.maxMs) this.maxMs = ownMs;
    this.times.add(ownMs);
  }

  merge(other: StatementTally): void {
    this.count += other.count;
    this.untimed += other.untimed;
    this.totalMs += other.totalMs;
    this.maxMs = Math.max(this.maxMs, other.maxMs);
    this.rows += other.rows;
    this.errors += other.errors;
    this.poolWaitMs += other.poolWaitMs;
    this.times.merge(other.times);
  }

  sums(): StatementSums {
    const maxMs = roundMs(this.maxMs);
    return {
      count: this.count,
      totalMs: roundMs(this.totalMs),
      // Of fewer than 20 times it is the longest, which is known exactly.
      p95Ms: this.count < 20 ? maxMs : Math.min(maxMs, this.times.percentile(0.95)),
      maxMs,
      rows: this.rows,
      errors: this.errors,
      poolWaitMs: roundMs(this.poolWaitMs),
    };
  }
}
