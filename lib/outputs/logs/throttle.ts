// Not the globals, which a test's fake timers replace.
import { clearTimeout, setTimeout } from 'node:timers';
import type { Fields } from '../../context/request-reader';
import { atExit } from '../../runtime/at-exit';
import { MAX_DELAY_MS } from '../../runtime/max-delay';
import { outsideRequests } from '../../runtime/outside-requests';
import { roundMs } from '../../runtime/round-ms';
import type { Destination } from './destination';

const MAX_KEYS = 1000;
/** A case that is this many times worse than the last is news. */
const WORSE = 10;

/** A warning that can come again and again. */
export interface Occurrence {
  /** Equal for its repeats. */
  readonly key: string;
  readonly periodMs: number;
  /** How bad it is, beside its repeats. */
  readonly size: number;
  readonly costMs: number;
  readonly message: string;
  /** The whole line, so that one which is held back keeps no request alive. */
  readonly fields: Fields;
}

/** The time since a key's last warning. */
interface Period {
  readonly startedAt: number;
  readonly size: number;
  /** The repeats that are on no line yet, the last of them, and what those before it cost. */
  held?: { count: number; last: Occurrence; earlierMs: number; readonly callOff: () => void };
}

/** Gives each key one warning in a period. Its repeats are written at `info`, or else added up. */
export class Throttle {
  readonly #destination: Destination;
  /** The oldest first. */
  readonly #periods = new Map<string, Period>();

  constructor(destination: Destination) {
    this.#destination = destination;
  }

  /** Gives the level at which its line is to be written now, or holds the line back. */
  admit(occurrence: Occurrence, hasInfo: boolean): 'warn' | 'info' | undefined {
    const { key, periodMs, size, fields } = occurrence;
    const now = performance.now();
    const period = this.#periods.get(key);
    if (period && now - period.startedAt < periodMs && size < period.size * WORSE) {
      if (hasInfo) return 'info';
      this.#hold(period, occurrence, period.startedAt + periodMs - now);
      return undefined;
    }
    if (period?.held) {
      const { count, last, earlierMs, callOff } = period.held;
      callOff();
      fields.suppressed = count;
      fields.suppressedMs = roundMs(earlierMs + last.costMs);
    }
    this.#periods.delete(key);
    this.#periods.set(key, { startedAt: now, size });
    for (const [oldest, its] of this.#periods) {
      if (this.#periods.size <= MAX_KEYS) break;
      this.#periods.delete(oldest);
      this.#release(its);
    }
    return 'warn';
  }

  /** Writes all that is held back. */
  flush(): void {
    for (const period of this.#periods.values()) this.#release(period);
  }

  #hold(period: Period, last: Occurrence, leftMs: number): void {
    const { held } = period;
    if (held === undefined) {
      period.held = { count: 1, last, earlierMs: 0, callOff: this.#releaseIn(period, leftMs) };
      return;
    }
    held.count += 1;
    held.earlierMs += held.last.costMs;
    held.last = last;
  }

  #releaseIn(period: Period, delayMs: number): () => void {
    const release = (): void => this.#release(period);
    const timer = outsideRequests(() => setTimeout(release, Math.min(delayMs, MAX_DELAY_MS)));
    timer.unref();
    const callOff = atExit(release);
    return () => {
      clearTimeout(timer);
      callOff();
    };
  }

  #release(period: Period): void {
    if (period.held === undefined) return;
    const { count, last, earlierMs, callOff } = period.held;
    period.held = undefined;
    callOff();
    last.fields.suppressed = count - 1;
    if (count > 1) last.fields.suppressedMs = roundMs(earlierMs);
    // The application's logger would add the fields of whichever request is running.
    outsideRequests(() => this.#destination.write('warn', last.message, last.fields));
  }
}
