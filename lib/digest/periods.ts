import { AgingMap } from './aging-map';
import type { Dimension } from './digest';
import { Ledger } from './ledger';

const MAX_WAITING_GROUPS = 10_000;
const MAX_SETTLED = 100_000;
const CHECK_EVERY = 1000;

/**
 * Makes a statement count once. With `queryTotals`, its own line names the period that counts it.
 * Such lines are kept apart: they are dropped if the period's totals are in the log, before or after
 * them, and count if they are not, as when the process was killed.
 */
export class Periods {
  readonly #dimensions: readonly Dimension[];
  readonly #main: Ledger;
  readonly #waiting = new Map<string, Ledger>();
  /** What counts for a period, once that is settled. */
  readonly #countedBy = new AgingMap<'totals' | 'lines'>(MAX_SETTLED, () => {});
  #uses = 0;

  constructor(dimensions: readonly Dimension[]) {
    this.#dimensions = dimensions;
    this.#main = new Ledger(dimensions);
  }

  /** Where a line of this period counts, if anywhere. */
  ledgerFor(totalsId: string | undefined): Ledger | undefined {
    if (totalsId === undefined) return this.#main;
    if (++this.#uses % CHECK_EVERY === 0) this.#giveUpLargest();
    const countedBy = this.#countedBy.get(totalsId);
    if (countedBy) return countedBy === 'lines' ? this.#main : undefined;
    let ledger = this.#waiting.get(totalsId);
    if (ledger === undefined) this.#waiting.set(totalsId, (ledger = new Ledger(this.#dimensions)));
    return ledger;
  }

  /** Where the totals of this period count, if anywhere. */
  ledgerForTotals(totalsId: string | undefined): Ledger | undefined {
    if (totalsId === undefined) return this.#main;
    const countedBy = this.#countedBy.get(totalsId) ?? this.#settle(totalsId, 'totals');
    return countedBy === 'totals' ? this.#main : undefined;
  }

  isTotalled(totalsId: string): boolean {
    return this.#countedBy.get(totalsId) === 'totals';
  }

  /** A new ledger with all that counts so far. */
  sum(): Ledger {
    const sum = new Ledger(this.#dimensions);
    for (const ledger of [this.#main, ...this.#waiting.values()]) sum.merge(ledger);
    return sum;
  }

  #settle(totalsId: string, countedBy: 'totals' | 'lines'): typeof countedBy {
    this.#countedBy.age(1);
    this.#countedBy.set(totalsId, countedBy);
    this.#waiting.delete(totalsId);
    return countedBy;
  }

  /** The largest are those that have a line for every statement, and so lose nothing by it. */
  #giveUpLargest(): void {
    const room = MAX_WAITING_GROUPS * this.#dimensions.length;
    let groups = [...this.#waiting.values()].reduce((sum, { size }) => sum + size, 0);
    if (groups <= room) return;
    for (const [totalsId, ledger] of [...this.#waiting].sort(([, a], [, b]) => b.size - a.size)) {
      if (groups <= room || this.#waiting.size === 1) return;
      groups -= ledger.size;
      this.#main.merge(ledger);
      this.#settle(totalsId, 'lines');
    }
  }
}
