import { StatementTally } from '../totals/statement-tally';
import type { Line } from './reading/line';

/** Beyond this many lines, a request keeps only the sums of its statements. */
const MAX_LINES = 2000;

/** A summary does not count a statement that the package could not observe. */
const isCounted = (line: Line): boolean =>
  line.type === 'statement' && line.durationMs !== undefined;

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
  totalsId: string | undefined;
  hasInnerUnits = false;
  /** What came before it under the same id, and may yet turn out to be part of a later request. */
  previous: Request | undefined;
  /** That of the request before it, to which a timer's statements belong. */
  earlierRoute: string | undefined;
  /** Warnings and errors name it, though without the method. */
  #routeOnLines: string | undefined;

  constructor(serial: number, id: string | undefined) {
    this.serial = serial;
    this.id = id;
  }

  get isEnded(): boolean {
    return this.summary !== undefined || this.requestLine !== undefined;
  }

  /** Whether it is known to be a whole HTTP request, and so no inner unit of another. */
  get isAnswered(): boolean {
    return this.requestLine !== undefined || this.summary?.status !== undefined;
  }

  /** Undefined where the log may have only a part of them. */
  get statements(): number | undefined {
    return this.summary || (this.requestLine && this.seen === 0) ? this.seen : undefined;
  }

  /** Whether no later summary can have a claim on its statements. */
  get isSettled(): boolean {
    return this.isAnswered && this.statements !== undefined;
  }

  /** The length of the text that it holds. */
  get size(): number {
    let size = (this.summary?.size ?? 0) + (this.requestLine?.size ?? 0);
    for (const line of this.lines) size += line.size;
    for (const { line } of this.overflow?.values() ?? []) size += line.size;
    return size;
  }

  get route(): string | undefined {
    const [summary, own] = [this.summary?.route, this.requestLine?.route];
    // Only one of the two may know the operation.
    const route = (summary?.length ?? 0) > (own?.length ?? 0) ? summary : own;
    if (route !== undefined) return route;
    return this.isEnded ? this.#routeOnLines : (this.earlierRoute ?? this.#routeOnLines);
  }

  add(line: Line): void {
    if (isCounted(line)) this.seen += 1;
    if (line.type === 'statement') this.totalsId = line.totalsId;
    this.#routeOnLines ??= line.route;
    this.#keep(line);
  }

  /** Takes the lines of the unit before it, which has turned out to be a part of it. */
  absorb(inner: Request): void {
    const { lines, overflow } = this;
    [this.lines, this.overflow] = [inner.lines, inner.overflow];
    for (const { line, tally } of overflow?.values() ?? []) this.#sumFor(line).merge(tally);
    for (const line of lines) this.#keep(line);
    this.#routeOnLines ??= inner.#routeOnLines;
    this.serial = inner.serial;
    this.seen += inner.seen;
    this.totalsId ??= inner.totalsId;
    this.hasInnerUnits ||= inner.hasInnerUnits || inner.summary !== undefined;
    this.previous = inner.previous;
  }

  /** Hands its last statements, and the lines among them, to another request. */
  handOver(statements: number, to: Request): void {
    let start = this.lines.length;
    for (let left = statements; left > 0; start -= 1) {
      if (isCounted(this.lines[start - 1] as Line)) left -= 1;
    }
    for (const line of this.lines.splice(start)) to.add(line);
    this.seen -= statements;
  }

  #keep(line: Line): void {
    if (this.lines.length < MAX_LINES || line.type !== 'statement') this.lines.push(line);
    else this.#sumFor(line).add(line);
  }

  #sumFor(line: Line): StatementTally {
    const key = `${line.totalsId} ${line.fingerprint} ${line.caller}`;
    let sum = (this.overflow ??= new Map<string, never>()).get(key);
    if (sum === undefined) this.overflow.set(key, (sum = { line, tally: new StatementTally() }));
    return sum.tally;
  }
}
