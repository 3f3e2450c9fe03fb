/** The SQL of the statements that are being observed, which TypeORM's logger calls then repeat. */
export class RunningSql {
  /** Kept out of the map, so that a statement that runs alone is never hashed. */
  #first: string | undefined;
  readonly #counts = new Map<string, number>();

  add(sql: string): void {
    if (this.#first === undefined) this.#first = sql;
    else this.#counts.set(sql, (this.#counts.get(sql) ?? 0) + 1);
  }

  delete(sql: string): void {
    if (this.#first === sql) {
      this.#first = undefined;
      return;
    }
    const count = this.#counts.get(sql) ?? 0;
    if (count > 1) this.#counts.set(sql, count - 1);
    else this.#counts.delete(sql);
  }

  /** A logger that delegates to ours may have added to the text. */
  has(text: string): boolean {
    if (this.#first === text || this.#counts.has(text)) return true;
    if (typeof text !== 'string') return false;
    return [this.#first, ...this.#counts.keys()].some((sql) => sql && text.includes(sql));
  }
}
