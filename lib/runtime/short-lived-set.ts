import { removeFrom } from './remove-from';

/** More than a pool's connections and the statements that wait for them, as a rule. */
const MAX_RECENT = 32;
const SPARE_DELETIONS = 32;

/**
 * A set, in order of arrival, for entries that come and go with every query. The newest stay in a
 * short list: a `Set` hashes each, and V8 rebuilds it every few deletions.
 */
export class ShortLivedSet<Entry> {
  #older = new Set<Entry>();
  readonly #recent: Entry[] = [];
  #deletions = 0;

  /** The entry must not be there yet. */
  add(entry: Entry): void {
    if (this.#recent.push(entry) > MAX_RECENT) this.#older.add(this.#recent.shift() as Entry);
  }

  /** Whether it was there. */
  delete(entry: Entry): boolean {
    if (removeFrom(this.#recent, entry)) return true;
    if (!this.#older.delete(entry)) return false;
    this.#renewNowAndThen();
    return true;
  }

  clear(): void {
    this.#older.clear();
    this.#recent.length = 0;
  }

  get oldest(): Entry | undefined {
    for (const entry of this.#older) return entry;
    return this.#recent[0];
  }

  newestFirst(): Entry[] {
    return [...this.#older, ...this.#recent].reverse();
  }

  /**
   * Each table that a `Set` outgrows keeps its entries and points to the next. In a long-lived one
   * that chain starts in the old generation, so young collections would free none of the requests
   * that passed through it.
   */
  #renewNowAndThen(): void {
    this.#deletions += 1;
    if (this.#deletions < SPARE_DELETIONS + this.#older.size) return;
    this.#deletions = 0;
    this.#older = new Set(this.#older);
  }
}
