/** Admits the first so many distinct values, and those ever after. */
export class Allowance {
  readonly #values = new Set<string>();
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  has(value: string): boolean {
    return this.#values.has(value);
  }

  /** @param comesFirst Asked once half of the room is taken. The rest is for the values that do. */
  admits(value: string, comesFirst?: () => boolean): boolean {
    if (this.#values.has(value)) return true;
    const { size } = this.#values;
    if (size >= this.#limit || (size >= this.#limit / 2 && comesFirst?.() === false)) return false;
    this.#values.add(value);
    return true;
  }
}
