/**
 * Makes room for a new key in a collection of at most `max`, and says whether there is any. The
 * keys that sort first stay, so that what is kept does not depend on the order of the lines.
 */
export function makeRoom(
  keys: Set<string> | Map<string, unknown>,
  key: string,
  max: number,
): boolean {
  if (keys.size < max) return true;
  let last = key;
  for (const each of keys.keys()) if (each > last) last = each;
  return keys.delete(last);
}

/** Adds to a set of at most `max` keys. */
export function addKey(keys: Set<string>, key: string | undefined, max: number): void {
  if (key !== undefined && !keys.has(key) && makeRoom(keys, key, max)) keys.add(key);
}

/** A sum for each of at most so many keys. */
export class Amounts {
  readonly #max: number;
  /** In objects, so that adding to one takes one look-up and allocates nothing. */
  readonly #sums = new Map<string, { amount: number }>();

  constructor(max: number) {
    this.#max = max;
  }

  add(key: string, amount: number): void {
    const known = this.#sums.get(key);
    if (known) known.amount += amount;
    else if (makeRoom(this.#sums, key, this.#max)) this.#sums.set(key, { amount });
  }

  merge(other: Amounts): void {
    for (const [key, { amount }] of other.#sums) this.add(key, amount);
  }

  /** In the order of their keys. */
  entries(): [string, number][] {
    const sorted = [...this.#sums].sort(([a], [b]) => (a < b ? -1 : 1));
    return sorted.map(([key, { amount }]) => [key, amount]);
  }
}
