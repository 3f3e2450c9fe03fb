import { AgingMap } from './aging-map';
import type { Dimension } from './digest';
import { Ledger } from './ledger';

const MAX_WAITING_GROUPS = 10_000;
const MAX_TOTALLED = 100_000;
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
  readonly #totalled = new AgingMap<true>(MAX_TOTALLED, () => {});
  #uses = 0;

  constructor(dimensions: readonly Dimension[]) {
    this.#dimensions = dimensions;
    this.#main = new Ledger(dimensions);
  }

  /** Where a line of this period counts, if anywhere. */
  ledgerFor(totalsId: string | undefined): Ledger | undefined {
    if (totalsId === undefined) return this.#main;
    if (this.isTotalled(totalsId)) return undefined;
    if (++this.#uses % CHECK_EVERY === 0) this.#giveUpOldest();
    let ledger = this.#waiting.get(totalsId);
    if (ledger === undefined) this.#waiting.set(totalsId, (ledger = new Ledger(this.#dimensions)));
    return ledger;
  }

  /** Where the totals of this period count. */
  ledgerForTotals(totalsId: string | undefined): Ledger {
    if (totalsId === undefined) return this.#main;
    if (!this.isTotalled(totalsId)) this.#totalled.age(1);
    this.#totalled.set(totalsId, true);
    this.#waiting.delete(totalsId);
    return this.#main;
  }

  isTotalled(totalsId: string): boolean {
    return this.#totalled.get(totalsId) ?? false;
  }

  /** A new ledger with all that counts so far. */
  sum(): Ledger {
    const sum = new Ledger(this.#dimensions);
    for (const ledger of [this.#main, ...this.#waiting.values()]) sum.merge(ledger);
    return sum;
  }

  #giveUpOldest(): void {
    let groups = [...this.#waiting.values()].reduce((sum, { size }) => sum + size, 0);
    for (const [totalsId, ledger] of this.#waiting) {
      if (groups <= MAX_WAITING_GROUPS * this.#dimensions.length || this.#waiting.size === 1)
        return;
      groups -= ledger.size;
      this.#main.merge(ledger);
      this.#waiting.delete(totalsId);
    }
  }
}
