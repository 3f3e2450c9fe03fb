// Not the globals, which a test's fake timers replace.
import { clearTimeout, setTimeout } from 'node:timers';
import { ShortLivedSet } from './short-lived-set';
import { outsideRequests } from './outside-requests';
import { Fault } from './fault';

interface Checked {
  /** Reports what is overdue, and gives the time at which the next thing will be. */
  check(now: number): number;
}

const MAX_DELAY_MS = 2 ** 31 - 1;

const fault = new Fault('Reporting stuck work');
const waiting = new Set<Checked>();
let timer: NodeJS.Timeout | undefined;
let wakesAt = Infinity;

function wakeAt(time: number): void {
  clearTimeout(timer);
  wakesAt = time;
  const delayMs = Math.min(Math.max(1, Math.ceil(time - performance.now())), MAX_DELAY_MS);
  // A timer made inside a request would keep that request's context, and log in it.
  timer =
    time === Infinity
      ? undefined
      : outsideRequests(() => setTimeout(() => fault.run(checkAll), delayMs).unref());
}

function checkAll(): void {
  const now = performance.now();
  let next = Infinity;
  for (const list of waiting) next = Math.min(next, list.check(now));
  wakeAt(next);
}

/**
 * Reports, once, each thing that stays on it for too long. All lists share one timer, which is set
 * for the oldest entry, so that adding and deleting seldom touch it.
 */
export class Watchlist<Entry> implements Checked {
  readonly #limitMs: number;
  readonly #startOf: (entry: Entry) => number;
  readonly #report: (entry: Entry, elapsedMs: number) => void;
  /** The oldest first. */
  readonly #entries = new ShortLivedSet<Entry>();
  #isWaiting = false;

  /** @param limitMs With 0 it watches nothing. */
  constructor(
    limitMs: number,
    startOf: (entry: Entry) => number,
    report: (entry: Entry, elapsedMs: number) => void,
  ) {
    this.#limitMs = limitMs;
    this.#startOf = startOf;
    this.#report = report;
  }

  add(entry: Entry): void {
    if (this.#limitMs === 0) return;
    this.#entries.add(entry);
    if (this.#isWaiting) return;
    this.#isWaiting = true;
    waiting.add(this);
    const dueAt = this.#startOf(entry) + this.#limitMs;
    if (dueAt < wakesAt) wakeAt(dueAt);
  }

  delete(entry: Entry): void {
    this.#entries.delete(entry);
  }

  clear(): void {
    this.#entries.clear();
    this.#isWaiting = false;
    waiting.delete(this);
    if (waiting.size === 0) wakeAt(Infinity);
  }

  check(now: number): number {
    for (let entry = this.#entries.oldest; entry !== undefined; entry = this.#entries.oldest) {
      const elapsedMs = now - this.#startOf(entry);
      if (elapsedMs < this.#limitMs) return this.#startOf(entry) + this.#limitMs;
      this.#entries.delete(entry);
      fault.run(() => this.#report(entry, elapsedMs));
    }
    this.clear();
    return Infinity;
  }
}
