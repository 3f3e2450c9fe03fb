import { StatementTally } from '../totals/statement-tally';
import type { Line } from './reading/line';
import { isInSummary, isWholeSummary, queriesOf, statementLinesOf } from './unit-lines';

/** Beyond this many lines, a request keeps only the sums of its statements. */
const MAX_LINES = 2000;

/** The lines of one request or job. */
export class Request {
  /** Its place in the log. */
  readonly serial: number;
  /** Undefined in the logs of older releases. */
  readonly unitId: string | undefined;
  /** Its request id, which can repeat. */
  id: string | undefined;
  /** All but the summaries and the `request` line, in the order of the log. */
  readonly lines: Line[] = [];
  /** The statements that `lines` had no room for, each kind under its first line. */
  overflow: Map<string, { readonly line: Line; readonly tally: StatementTally }> | undefined;
  summary: Line | undefined;
  requestLine: Line | undefined;
  /** Only in the logs of older releases, where `offsetMs` then counts from an inner unit's start. */
  hasInnerUnits = false;
  /** The length of the text that it holds. */
  size = 0;
  /** How many of the statements that its summary counts have been seen. */
  #seen = 0;
  #late = 0;
  #routeOnLines: string | undefined;

  constructor(serial: number, unitId: string | undefined) {
    this.serial = serial;
    this.unitId = unitId;
  }

  get isEnded(): boolean {
    return this.summary !== undefined || this.requestLine !== undefined;
  }

  /** With those after the response. Undefined where the log may have only a part of them. */
  get statements(): number | undefined {
    return this.summary && queriesOf(this.summary) + this.#late;
  }

  /** Whether it has its summary, and every statement that this counts. */
  get isComplete(): boolean {
    return this.summary !== undefined && this.#seen >= statementLinesOf(this.summary);
  }

  get route(): string | undefined {
    return this.summary?.route ?? this.requestLine?.route ?? this.#routeOnLines;
  }

  add(line: Line): void {
    const isEnding = isWholeSummary(line) || line.type === 'request';
    // An inner unit can have a request id of its own.
    if (isEnding || this.id === undefined) this.id = line.requestId ?? this.id;
    this.#routeOnLines ??= line.route;
    if (isInSummary(line)) this.#seen += 1;
    else if (line.type === 'statement' && line.afterResponse) this.#late += 1;

    if (line.type === 'request') this.requestLine = line;
    else if (line.type === 'summary') {
      this.hasInnerUnits ||= this.summary !== undefined && this.unitId === undefined;
      if (isEnding) this.summary = line;
    } else if (this.lines.length < MAX_LINES || line.type !== 'statement') this.lines.push(line);
    else return this.#sumFor(line).add(line);
    this.size += line.size;
  }

  #sumFor(line: Line): StatementTally {
    const key = `${line.fingerprint} ${line.caller}`;
    let sum = (this.overflow ??= new Map<string, never>()).get(key);
    if (sum === undefined) {
      this.overflow.set(key, (sum = { line, tally: new StatementTally() }));
      this.size += line.size;
    }
    return sum.tally;
  }
}
