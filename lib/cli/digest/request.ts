import { StatementTally } from '../../totals/statement-tally';
import type { Line } from '../input/line';

/** Beyond this many lines, a request keeps only the sums of its statements. */
export const MAX_LINES = 2000;

/** The lines of one request or job. */
export class Request {
  /** Its place in the log, which unlike its id is never used twice. */
  serial: number;
  readonly id: string | undefined;
  /** All but the summary and the `request` line. */
  lines: Line[] = [];
  /** The statements that `lines` had no room for, each kind under its first line. */
  overflow: Map<string, { readonly line: Line; readonly tally: StatementTally }> | undefined;
  summary: Line | undefined;
  requestLine: Line | undefined;
  /** How many of its statements have been seen, on their own lines or in a summary. */
  seen = 0;
  /** The length of the text that it holds. */
  size = 0;
  totalsId: string | undefined;
  hasInnerUnits = false;
  /** The request before it with the same id. */
  previous: Request | undefined;

  constructor(serial: number, id: string | undefined, previous: Request | undefined) {
    this.serial = serial;
    this.id = id;
    this.previous = previous;
  }

  get isEnded(): boolean {
    return this.summary !== undefined || this.requestLine !== undefined;
  }

  /** Whether it is known to be a whole HTTP request, and so no inner unit of another. */
  get isAnswered(): boolean {
    return this.requestLine !== undefined || this.summary?.fields.status !== undefined;
  }

  /** Undefined where the log has only a part of them. */
  get statements(): number | undefined {
    return this.summary || (this.requestLine && this.seen === 0) ? this.seen : undefined;
  }

  get route(): string | undefined {
    const [summary, own] = [this.summary?.route, this.requestLine?.route];
    // Only one of the two may know the operation.
    const route = (summary?.length ?? 0) > (own?.length ?? 0) ? summary : own;
    if (route !== undefined) return route;
    // What ran after the response, as from a timer, belongs to that request's route.
    if (!this.isEnded && this.previous?.isEnded) return this.previous.route;
    return this.lines.find((line) => line.route !== undefined)?.route;
  }

  add(line: Line): void {
    if (line.type === 'statement') {
      if (line.durationMs !== undefined) this.seen += 1;
      this.totalsId = line.totalsId;
    }
    this.#keep(line);
  }

  /** Takes in the unit before it, which has turned out to be a part of it. */
  absorb(inner: Request): void {
    const own = this.lines;
    this.lines = inner.lines;
    this.size += inner.size - own.reduce((sum, { size }) => sum + size, 0);
    for (const { line, tally } of inner.overflow?.values() ?? []) this.#sumFor(line).merge(tally);
    for (const line of own) this.#keep(line);
    this.serial = inner.serial;
    this.seen += inner.seen;
    this.totalsId ??= inner.totalsId;
    this.hasInnerUnits = true;
    this.previous = inner.previous;
  }

  #keep(line: Line): void {
    if (this.lines.length < MAX_LINES || line.type !== 'statement') {
      this.lines.push(line);
      this.size += line.size;
    } else this.#sumFor(line).add(line);
  }

  #sumFor(line: Line): StatementTally {
    const key = `${line.totalsId} ${line.fingerprint} ${line.caller}`;
    let sum = (this.overflow ??= new Map<string, never>()).get(key);
    if (sum === undefined) {
      this.overflow.set(key, (sum = { line, tally: new StatementTally() }));
      this.size += line.size;
    }
    return sum.tally;
  }
}
