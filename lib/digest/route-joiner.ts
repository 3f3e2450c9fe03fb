import { groupBy } from '../runtime/group-by';
import { StatementTally } from '../totals/statement-tally';
import { addFigures, type Figures } from './ledger';
import type { Line } from './reading/line';
import { statementLinesOf } from './unit-lines';

/** How many units and statements may wait together, as most of a shuffled log's do. */
const MAX_WAITING = 600_000;
/** A long job's statements are added up each time that this many more have come. */
const SUM_EVERY = 1000;
/** A whole line takes about as much memory as this many statements' figures. */
const LINE_WEIGHT = 20;

/** What is kept of statements until their route is known. */
export interface Routed {
  readonly fingerprint: string | undefined;
  readonly totalsId: string | undefined;
  /** The one on their own line, for where the log has no better. */
  readonly route: string | undefined;
  readonly figures: Figures;
}

export interface RouteSink {
  statements(statements: Routed, route: string | undefined): void;
  /** @param totalsId That of its unit's statements, since the summaries of older releases have none. */
  line(line: Line, route: string | undefined, totalsId?: string): void;
}

class OpenUnit {
  route: string | undefined;
  /** How many statements its summary counts, once that has come. */
  expected: number | undefined;
  seen = 0;
  statements: Routed[] = [];
  /** Those of an older release that do not name their route in full. */
  lines: Line[] | undefined;

  get weight(): number {
    return this.statements.length + LINE_WEIGHT * (this.lines?.length ?? 0);
  }

  tell(sink: RouteSink): void {
    for (const each of this.statements) sink.statements(each, this.route ?? each.route);
    const totalsId = this.statements.at(-1)?.totalsId;
    for (const line of this.lines ?? []) sink.line(line, this.route ?? line.route, totalsId);
  }
}

function summed(statements: readonly Routed[]): Routed[] {
  const alike = groupBy(statements, (each) => `${each.fingerprint} ${each.totalsId} ${each.route}`);
  return Array.from(alike.values(), (group) => {
    const figures = new StatementTally();
    for (const each of group) addFigures(figures, each.figures);
    return { ...group[0], figures };
  });
}

/**
 * Gives statements the route that their unit's summary names, whichever comes first. A unit is
 * forgotten once it has as many statements as its summary counts.
 */
export class RouteJoiner {
  readonly #sink: RouteSink;
  #units = new Map<string, OpenUnit>();
  #weight = 0;
  #openedSinceCopy = 0;
  #lastSummary: Line | undefined;

  constructor(sink: RouteSink) {
    this.#sink = sink;
  }

  addStatement(key: string, statement: Routed): void {
    const unit = this.#open(key);
    unit.seen += 1;
    // `push` makes room for 16 more, which most units never need.
    if (unit.seen < 16) unit.statements = unit.statements.concat([statement]);
    else unit.statements.push(statement);
    this.#weight += 1;
    if (unit.expected !== undefined) this.#release(key, unit, unit.seen >= unit.expected);
    else if (unit.seen % SUM_EVERY === 0) {
      this.#weight -= unit.statements.length;
      unit.statements = summed(unit.statements);
      this.#weight += unit.statements.length;
    }
  }

  addSummary(key: string, summary: Line): void {
    const unit = this.#open(key);
    this.#hold(unit, (this.#lastSummary = summary));
    // An older release may name the route only on the `request` line that follows.
    if (summary.route === undefined && summary.dbUnitId === undefined) return;
    unit.route = summary.route;
    unit.expected = statementLinesOf(summary);
    this.#release(key, unit, unit.seen >= unit.expected);
  }

  /** It names the route where no summary does. */
  addRequestLine(key: string, line: Line): void {
    const unit = this.#units.get(key);
    if (unit === undefined || unit.expected !== undefined) return;
    unit.route = line.route;
    if (unit.seen === 0 || unit.lines?.some(({ type }) => type === 'summary'))
      this.#release(key, unit, true);
  }

  /** Older releases leave the method out, and write some findings just after the summary. */
  addFinding(key: string, line: Line): void {
    const last = this.#lastSummary;
    if (line.dbUnitId) this.#sink.line(line, line.route);
    else if (!this.#units.has(key) && last?.requestId === key) this.#sink.line(line, last.route);
    else this.#hold(this.#open(key), line);
  }

  /** Tells what is waiting, and keeps it. */
  tellWaiting(sink: RouteSink): void {
    for (const unit of this.#units.values()) unit.tell(sink);
  }

  #open(key: string): OpenUnit {
    this.#trim();
    let unit = this.#units.get(key);
    if (unit) return unit;
    // Each table that a Map outgrows points to the next. Once V8 has moved one to the old generation,
    // that chain keeps every later unit alive too, and reading takes a third longer.
    if (++this.#openedSinceCopy > 1000 + this.#units.size)
      [this.#units, this.#openedSinceCopy] = [new Map(this.#units), 0];
    this.#units.set(key, (unit = new OpenUnit()));
    return unit;
  }

  #hold(unit: OpenUnit, line: Line): void {
    (unit.lines ??= []).push(line);
    this.#weight += LINE_WEIGHT;
  }

  #release(key: string, unit: OpenUnit, isOver: boolean): void {
    unit.tell(this.#sink);
    this.#weight -= unit.weight;
    if (isOver) this.#units.delete(key);
    else [unit.statements, unit.lines] = [[], undefined];
  }

  /** Gives up the oldest, many at a time: a Map is slow to find its first key after many deletions. */
  #trim(): void {
    if (this.#weight + this.#units.size < MAX_WAITING) return;
    for (const [key, unit] of this.#units) {
      if (this.#weight + this.#units.size < 0.9 * MAX_WAITING) return;
      this.#release(key, unit, true);
    }
  }
}
