import { OTHER } from '../runtime/other';
import { StatementTally } from '../totals/statement-tally';
import { NONE, type Dimension, type Group, type Route } from './digest';
import { ranked } from './ranked';
import type { Line } from './reading/line';

const MAX_GROUPS = 10_000;
const MAX_CALLERS = 20;

class Entry {
  readonly tally = new StatementTally();
  sql: string | undefined;
  table: string | undefined;
  readonly callers: { readonly caller: string; totalMs: number }[] = [];

  addCaller(caller: string, totalMs: number): void {
    const known = this.callers.find((each) => each.caller === caller);
    if (known) known.totalMs += totalMs;
    else if (this.callers.length < MAX_CALLERS) this.callers.push({ caller, totalMs });
  }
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

/** Statements added up by query and by the other dimensions asked for, and requests by route. */
export class Ledger {
  readonly #queries = new Map<string, Entry>();
  readonly #others: readonly (readonly [Exclude<Dimension, 'query'>, Map<string, Entry>])[];
  readonly #routes = new Map<string, { -readonly [Name in keyof Route]: Route[Name] }>();

  constructor(dimensions: readonly Dimension[]) {
    this.#others = dimensions.filter((by) => by !== 'query').map((by) => [by, new Map()]);
  }

  get size(): number {
    return this.#others.reduce((sum, [, { size }]) => sum + size, this.#queries.size + 1);
  }

  /** @param tally The figures to add, if they are not those of the one statement on the line. */
  addStatements(line: Line, route: string | undefined, tally?: StatementTally): void {
    const { caller } = line;
    const query = entryIn(this.#queries, line.fingerprint ?? NONE);
    const beforeMs = query.tally.totalMs;
    if (tally) query.tally.merge(tally);
    else query.tally.add(line);
    if (query.sql === undefined) [query.sql, query.table] = [line.sql, line.table];
    if (caller !== undefined) query.addCaller(caller, query.tally.totalMs - beforeMs);
    for (const [by, entries] of this.#others) {
      const entry = entryIn(entries, (by === 'route' ? route : line[by]) ?? NONE);
      if (tally) entry.tally.merge(tally);
      else entry.tally.add(line);
    }
  }

  addRequests(added: Route): void {
    const routes = this.#routes;
    const key = routes.size < MAX_GROUPS || routes.has(added.key) ? added.key : OTHER;
    const known = routes.get(key);
    if (known === undefined) return void routes.set(key, { ...added, key });
    known.requests += added.requests;
    known.statements += added.statements;
    known.maxStatements = Math.max(known.maxStatements, added.maxStatements);
  }

  merge(other: Ledger): void {
    for (const by of ['query' as const, ...this.#others.map(([name]) => name)]) {
      for (const [key, { tally, sql, table, callers }] of other.#entriesBy(by)) {
        const entry = entryIn(this.#entriesBy(by), key);
        entry.tally.merge(tally);
        entry.sql ??= sql;
        entry.table ??= table;
        for (const { caller, totalMs } of callers) entry.addCaller(caller, totalMs);
      }
    }
    for (const route of other.#routes.values()) this.addRequests(route);
  }

  meanMsOf(fingerprint: string): number {
    const tally = this.#queries.get(fingerprint)?.tally;
    return tally?.count ? tally.totalMs / tally.count : 0;
  }

  groups(by: Dimension): Group[] {
    const groups = [...this.#entriesBy(by)].map(([key, { tally, sql = '', table, callers }]) => ({
      key,
      ...tally.sums(),
      ...(by === 'query' && {
        sql,
        table,
        callers: ranked(
          callers,
          ({ totalMs }) => totalMs,
          ({ caller }) => caller,
        ).map(({ caller }) => caller),
      }),
    }));
    return ranked(
      groups,
      ({ totalMs }) => totalMs,
      ({ key }) => key,
    );
  }

  routes(): Route[] {
    return ranked(
      this.#routes.values(),
      ({ statements }) => statements,
      ({ key }) => key,
    );
  }

  #entriesBy(by: Dimension): Map<string, Entry> {
    return this.#others.find(([name]) => name === by)?.[1] ?? this.#queries;
  }
}
