const MAX_KEYS = 1000;

/** Lets each key through once in a while, and counts the times in between. */
export class Throttle {
  readonly #intervalMs: number;
  readonly #keys = new Map<string, { readonly passedAt: number; suppressed: number }>();

  constructor(intervalMs: number) {
    this.#intervalMs = intervalMs;
  }

  /** How often the key was held back since it last passed, or `undefined` if it is held back now. */
  pass(key: string): number | undefined {
    const now = performance.now();
    const last = this.#keys.get(key);
    if (last && now - last.passedAt < this.#intervalMs) {
      last.suppressed += 1;
      return undefined;
    }
    this.#keys.delete(key);
    if (this.#keys.size === MAX_KEYS) this.#keys.delete(this.#keys.keys().next().value as string);
    this.#keys.set(key, { passedAt: now, suppressed: 0 });
    return last?.suppressed ?? 0;
  }
}
