import { keepLatest } from '../../runtime/keep-latest';

const MAX_KEYS = 1000;
/** A case that is this many times worse than the last is news. */
const WORSE = 10;

interface Passage {
  readonly at: number;
  readonly size: number;
  suppressed: number;
}

/** Lets each key through once in a while, and counts the times in between. */
export class Throttle {
  readonly #keys = new Map<string, Passage>();

  /** How often the key was held back since it last passed, or `undefined` if it is held back now. */
  pass(key: string, size: number, intervalMs: number): number | undefined {
    const now = performance.now();
    const last = this.#keys.get(key);
    if (last && now - last.at < intervalMs && size < last.size * WORSE) {
      last.suppressed += 1;
      return undefined;
    }
    keepLatest(this.#keys, key, { at: now, size, suppressed: 0 }, MAX_KEYS);
    return last?.suppressed ?? 0;
  }
}
