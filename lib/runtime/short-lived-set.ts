const SPARE_DELETIONS = 32;

/**
 * A set, in order of arrival, for entries that come and go with every query. V8 rebuilds a small
 * `Set` every few deletions, at about 0.5 µs, so the newest entry stays outside one.
 */
export class ShortLivedSet<Entry> {
  #older = new Set<Entry>();
  #newest: Entry | undefined;
  #deletions = 0;

  add(entry: Entry): void {
    if (this.#newest !== undefined) this.#older.add(this.#newest);
    this.#newest = entry;
  }

  /** Whether it was there. */
  delete(entry: Entry): boolean {
    if (entry === this.#newest) this.#newest = undefined;
    else if (this.#older.delete(entry)) this.#renewNowAndThen();
    else return false;
    return true;
  }

  clear(): void {
    this.#older.clear();
    this.#newest = undefined;
  }

  get oldest(): Entry | undefined {
    for (const entry of this.#older) return entry;
    return this.#newest;
  }

  newestFirst(): Entry[] {
    return [...this.#older, ...(this.#newest === undefined ? [] : [this.#newest])].reverse();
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
