import { AgingMap } from './aging-map';
import type { Line } from './reading/line';
import { Request } from './request';
import { isInSummary, isWholeSummary, unitKeyOf } from './unit-lines';

/** In characters of log. A request is closed after one to two times this much without a line of its own. */
const PATIENCE = 8_000_000;
/** The same for a complete one, which can only get its `request` line or a late line. */
const PATIENCE_WHEN_COMPLETE = 100_000;
/** What all may hold together. Only those that keep getting lines can reach it. */
const MAX_HELD = 2 * PATIENCE;

/** Joins lines into requests for the viewer, which shows more of them than sums. */
export class OpenRequests {
  readonly #close: (request: Request) => void;
  readonly #running: AgingMap<Request>;
  readonly #complete: AgingMap<Request>;
  #serial = 0;

  constructor(close: (request: Request) => void) {
    this.#close = close;
    this.#running = new AgingMap(PATIENCE, close);
    this.#complete = new AgingMap(PATIENCE_WHEN_COMPLETE, close);
  }

  add(line: Line): void {
    const key = unitKeyOf(line);
    const request = (key && this.#take(key, line)) || new Request(++this.#serial, line.dbUnitId);
    request.add(line);
    if (key === undefined) return this.#close(request);
    (request.isComplete ? this.#complete : this.#running).set(key, request);
    this.#complete.age(line.size);
    if (this.#running.age(line.size)) this.#closeLargest();
  }

  all(): Request[] {
    return [...this.#complete.entries(), ...this.#running.entries()].map(([, request]) => request);
  }

  #take(key: string, line: Line): Request | undefined {
    const known = this.#running.get(key) ?? this.#complete.get(key);
    (known?.isComplete ? this.#complete : this.#running).delete(key);
    // A request id can repeat, so where it is the key, an answered request takes no more statements.
    const isNext = !line.dbUnitId && (isInSummary(line) || isWholeSummary(line));
    if (known?.summary?.status === undefined || !known.isComplete || !isNext) return known;
    this.#close(known);
    return undefined;
  }

  #closeLargest(): void {
    const held = this.#running.entries().sort(([, a], [, b]) => b.size - a.size);
    let total = held.reduce((sum, [, { size }]) => sum + size, 0);
    for (const [key, request] of held) {
      if (total <= MAX_HELD) return;
      this.#running.delete(key);
      this.#close(request);
      total -= request.size;
    }
  }
}
