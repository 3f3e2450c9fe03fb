import { OTHER } from '../runtime/other';
import { roundMs } from '../runtime/round-ms';
import { StatementTally, type Measured } from '../totals/statement-tally';
import { NONE, type Dimension, type Group, type Route, type SourceFile } from './digest';
import { Amounts } from './make-room';
import { ranked } from './ranked';
import type { Line } from './reading/line';
import { fileOf, isTestCode, isTestUnit } from './test-code';

const MAX_GROUPS = 10_000;
/** A query's callers, and a route's queries. */
const MAX_PARTS = 100;
const MAX_SHOWN_CALLERS = 20;
const MAX_FILES = 1000;

/** Those of one statement, or of several. */
export type Figures = Measured | StatementTally;

export type RequestSums = Omit<Route, 'key' | 'queries'>;

export function addFigures(tally: StatementTally, figures: Figures): void {
  if (figures instanceof StatementTally) tally.merge(figures);
  else tally.add(figures);
}

const countIn = (figures: Figures): number =>
  figures instanceof StatementTally ? figures.count : 1;

class Entry {
  readonly tally = new StatementTally();
  sql: string | undefined;
  table: string | undefined;
  /** Each with its time. */
  readonly callers = new Amounts(MAX_PARTS);

  /** A query has many texts, as its lists vary. The shortest is the same in any order of lines. */
  offer(text: Pick<Entry, 'sql' | 'table'>): void {
    const [known, { sql }] = [this.sql, text];
    if (sql === undefined || sql === known) return;
    if (
      known === undefined ||
      (sql.length === known.length ? sql < known : sql.length < known.length)
    )
      [this.sql, this.table] = [sql, text.table];
  }
}

class RouteEntry {
  requests = 0;
  statements = 0;
  maxStatements = 0;
  maxUntilResponse = 0;
  readonly queries = new Amounts(MAX_PARTS);
}

function entryIn(entries: Map<string, Entry>, key: string): Entry {
  let entry = entries.get(key);
  if (entry !== undefined) return entry;
  if (entries.size >= MAX_GROUPS) foldLightest(entries);
  entries.set(key, (entry = entries.get(key) ?? new Entry()));
  return entry;
}

/** Refusing new keys instead would hide a heavy query that comes after many generated ones. */
function foldLightest(entries: Map<string, Entry>): void {
  const other = entries.get(OTHER) ?? new Entry();
  entries.delete(OTHER);
  const heaviestFirst = [...entries].sort(([, a], [, b]) => b.tally.totalMs - a.tally.totalMs);
  for (const [key, { tally }] of heaviestFirst.slice(MAX_GROUPS / 2)) {
    other.tally.merge(tally);
    entries.delete(key);
  }
  entries.set(OTHER, other);
}

const costliestFirst = (callers: Amounts): string[] =>
  callers
    .entries()
    .sort(([, a], [, b]) => roundMs(b) - roundMs(a))
    .map(([caller]) => caller);

/** Statements added up by query and by the other dimensions asked for, and requests by route. */
export class Ledger {
  readonly #groups: Partial<Record<Dimension, Map<string, Entry>>> & { query: Map<string, Entry> } =
    {
      query: new Map(),
    };
  readonly #routes = new Map<string, RouteEntry>();
  /** Statements outside any request or job, by the caller's file. */
  readonly #outside = new Amounts(MAX_FILES);

  constructor(dimensions: readonly Dimension[]) {
    for (const by of dimensions) this.#groups[by] = new Map();
  }

  get size(): number {
    return Object.values(this.#groups).reduce((sum, { size }) => sum + size, 1);
  }

  /** Adds them to all but their route, which the line may not know. */
  addStatements(line: Line, figures: Figures, isOutsideRequests: boolean): void {
    const { caller } = line;
    const { query, caller: callers, table: tables } = this.#groups;
    const entry = entryIn(query, line.fingerprint ?? NONE);
    const beforeMs = entry.tally.totalMs;
    addFigures(entry.tally, figures);
    entry.offer(line);
    if (callers) addFigures(entryIn(callers, caller ?? NONE).tally, figures);
    if (tables) addFigures(entryIn(tables, line.table ?? NONE).tally, figures);
    if (caller === undefined) return;
    entry.callers.add(caller, entry.tally.totalMs - beforeMs);
    if (isOutsideRequests && !line.fields.queryCache && !isTestCode(caller))
      this.#outside.add(fileOf(caller), countIn(figures));
  }

  addToRoute(route: string | undefined, fingerprint: string | undefined, figures: Figures): void {
    if (this.#groups.route) addFigures(entryIn(this.#groups.route, route ?? NONE).tally, figures);
    const queries = route && this.#route(route)?.queries;
    if (queries) queries.add(fingerprint ?? NONE, countIn(figures));
  }

  addRequests(route: string | undefined, added: RequestSums): void {
    const known = this.#route(route ?? NONE);
    if (known === undefined) return;
    known.requests += added.requests;
    known.statements += added.statements;
    known.maxStatements = Math.max(known.maxStatements, added.maxStatements);
    known.maxUntilResponse = Math.max(
      known.maxUntilResponse,
      added.maxUntilResponse ?? added.maxStatements,
    );
  }

  merge(other: Ledger): void {
    for (const [by, entries] of Object.entries(this.#groups)) {
      for (const [key, added] of other.#groups[by as Dimension] ?? []) {
        const entry = entryIn(entries, key);
        entry.tally.merge(added.tally);
        entry.offer(added);
        entry.callers.merge(added.callers);
      }
    }
    for (const [key, added] of other.#routes) {
      this.addRequests(key, added);
      const { queries } = this.#route(key) as RouteEntry;
      queries.merge(added.queries);
    }
    this.#outside.merge(other.#outside);
  }

  msOf(fingerprint: string): number {
    return this.#groups.query.get(fingerprint)?.tally.totalMs ?? 0;
  }

  groups(by: Dimension): Group[] {
    const groups = [...(this.#groups[by] ?? [])].map(
      ([key, { tally, sql = '', table, callers }]) => ({
        key,
        ...tally.sums(),
        ...(tally.untimed > 0 && { untimed: tally.untimed }),
        ...(by === 'query' && {
          sql,
          table,
          callers: costliestFirst(callers).slice(0, MAX_SHOWN_CALLERS),
        }),
      }),
    );
    return ranked(
      groups,
      ({ totalMs }) => totalMs,
      ({ key }) => key,
    );
  }

  routes(): Route[] {
    const routes = [...this.#routes].map(([key, { queries, maxUntilResponse, ...sums }]) => {
      const early = maxUntilResponse < sums.maxStatements && { maxUntilResponse };
      return { key, ...sums, ...early, queries: Object.fromEntries(queries.entries()) };
    });
    return ranked(
      routes,
      ({ statements }) => statements,
      ({ key }) => key,
    );
  }

  outsideRequests(): SourceFile[] {
    return this.#outside.entries().map(([key, statements]) => ({ key, statements }));
  }

  /** A test has none: it changes, and is renamed, with no change to the application. */
  #route(name: string): RouteEntry | undefined {
    const routes = this.#routes;
    const known = routes.get(name);
    if (known || isTestUnit(name)) return known;
    const key = routes.size < MAX_GROUPS ? name : OTHER;
    if (!routes.has(key)) routes.set(key, new RouteEntry());
    return routes.get(key);
  }
}
