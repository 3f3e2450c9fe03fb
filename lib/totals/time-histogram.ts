/** Times that lie close together, each group as one time and a count. The times are in rising order. */
export interface CountedTimes {
  readonly values: readonly number[];
  readonly counts: readonly number[];
}

/** Each bucket is 3% wider than the last, so no time is more than 1.5% from its bucket's middle. */
const LOG_GROWTH = Math.log(1.03);

/** Percentiles of any number of times, in a few hundred buckets that are the same in every process. */
export class TimeHistogram {
  readonly #counts = new Map<number, number>();

  add(milliseconds: number, count = 1): void {
    const bucket = Math.round(Math.log(milliseconds) / LOG_GROWTH);
    this.#counts.set(bucket, (this.#counts.get(bucket) ?? 0) + count);
  }

  merge(other: TimeHistogram): void {
    for (const [bucket, count] of other.#counts) {
      this.#counts.set(bucket, (this.#counts.get(bucket) ?? 0) + count);
    }
  }

  /** The time that this share of the times do not exceed, or 0 if there are none. */
  percentile(share: number): number {
    const { values, counts } = this.toJSON();
    let left = Math.ceil(share * counts.reduce((sum, count) => sum + count, 0));
    return values[counts.findIndex((count) => (left -= count) <= 0)] ?? 0;
  }

  toJSON(): CountedTimes {
    const buckets = [...this.#counts].sort(([a], [b]) => a - b);
    return {
      values: buckets.map(([bucket]) => Number(Math.exp(bucket * LOG_GROWTH).toPrecision(4))),
      counts: buckets.map(([, count]) => count),
    };
  }
}
