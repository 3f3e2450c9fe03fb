import { removeFrom } from '../runtime/remove-from';

/** So many are kept out of the map, which has to hash the whole of each text. */
const MAX_LISTED = 32;

/** The SQL of the statements that are being observed, which TypeORM's logger calls then repeat. */
export class RunningSql {
  readonly #listed: string[] = [];
  readonly #counts = new Map<string, number>();

  add(sql: string): void {
    if (this.#listed.length < MAX_LISTED) this.#listed.push(sql);
    else this.#counts.set(sql, (this.#counts.get(sql) ?? 0) + 1);
  }

  delete(sql: string): void {
    if (removeFrom(this.#listed, sql)) return;
    const count = this.#counts.get(sql) ?? 0;
    if (count > 1) this.#counts.set(sql, count - 1);
    else this.#counts.delete(sql);
  }

  /** A logger that delegates to ours may have added to the text. */
  has(text: string): boolean {
    if (this.#listed.includes(text) || this.#counts.has(text)) return true;
    if (typeof text !== 'string') return false;
    return [...this.#listed, ...this.#counts.keys()].some((sql) => sql && text.includes(sql));
  }
}
