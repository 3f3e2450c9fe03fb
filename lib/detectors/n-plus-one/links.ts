// Notices that a loop takes its keys from the rows that it has read itself.
import { hashOfValue } from '../../sql/conditions';

/** The hashes of what a read returned, by the name of the result's column. */
export type Cells = Map<string, number[]>;

/** One column of a loop's results, as a source of its keys. */
export interface Link {
  readonly name: string;
  /** How many keys were in it in the result just before, if that was one row. */
  fromLast: number;
  /** How many were in it in any result before. */
  fromEarlier: number;
}

const MAX_ROWS = 20;
const MAX_COLUMNS = 100;
const MAX_REMEMBERED = 500;
const MAY_BE_KEY = /id$|parent/i;

/** Of several rows, only the columns that are named like keys are worth the time. */
export function addCells(cells: Cells, rows: readonly unknown[] = []): Cells {
  for (const name of Object.keys(rows[0] ?? {}).slice(0, MAX_COLUMNS)) {
    if (rows.length > 1 && !MAY_BE_KEY.test(name)) continue;
    const values = rows.slice(0, MAX_ROWS).map((row) => (row as Record<string, unknown>)[name]);
    const keys = values.filter((value) => typeof value !== 'object' || Buffer.isBuffer(value));
    cells.set(name, [...new Set(keys.map(hashOfValue))]);
  }
  return cells;
}

/** The columns of one loop's results that have held its later keys. */
export class Links {
  /** How many keys were looked for. */
  steps = 0;
  readonly #columns = new Map<string, Link & { seen: Set<number> }>();
  #remembered = 0;

  get all(): Link[] {
    return [...this.#columns.values()].filter(({ fromEarlier }) => fromEarlier > 0);
  }

  /** @param keyHash That of the read after the one that gave `last`. */
  note(last: Cells, keyHash: number): void {
    if (this.#remembered >= MAX_REMEMBERED) return;
    this.steps += 1;
    for (const [name, hashes] of last) {
      const link = this.#columns.get(name) ?? {
        name,
        fromLast: 0,
        fromEarlier: 0,
        seen: new Set(),
      };
      this.#columns.set(name, link);
      for (const hash of hashes) link.seen.add(hash);
      this.#remembered += hashes.length;
      if (hashes.length === 1 && hashes[0] === keyHash) link.fromLast += 1;
      if (link.seen.has(keyHash)) link.fromEarlier += 1;
    }
  }
}
