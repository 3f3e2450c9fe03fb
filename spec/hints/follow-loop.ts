// Runs a loop of reads, and then the code that its hint gives in its place.
import { captureQueries } from 'typeorm-tracing/testing';
import { ENTITIES } from './blog';
import { codeOf, evaluate, run } from './follow';

export const NO_FIX = /^No simple change is safe for this read\. [^`]*$/;

export async function watch<Result>(work: () => Promise<Result>) {
  let result: Result;
  const queries = await captureQueries(async () => (result = await work()));
  const reads = queries.filter(({ kind }) => kind === 'read');
  const loops = queries.findings.filter(({ kind }) => kind === 'nPlusOne');
  return { result, reads, findings: queries.findings, hints: loops.map(({ hint }) => hint) };
}

export async function inTurn<Item>(items: readonly Item[], read: (item: Item) => unknown) {
  const results = [];
  for (const item of items) results.push(await read(item));
  return results;
}

/** The result of a loop that has one N+1, and its hint. */
export async function wrong<Result>(loop: () => Promise<Result>) {
  const { hints, result, reads } = await watch(loop);
  expect(hints).toHaveLength(1);
  return { hint: hints[0], result, reads };
}

/** The result of code that has no finding, and sends so many reads at most. */
export async function mended<Result>(work: () => Promise<Result>, maxReads = 1) {
  const { findings, result, reads } = await watch(work);
  expect(findings).toEqual([]);
  expect(reads.length).toBeGreaterThan(0);
  expect(reads.length).toBeLessThanOrEqual(maxReads);
  return result;
}

export const pieceOf = (hint: string, start: RegExp) =>
  codeOf(hint).find((code) => start.test(code));

/** Runs the hint's query, which a user gives these variables. */
export const fetchRows = (hint: string, variables: object) =>
  run(`${pieceOf(hint, /^const rows/)}; return rows;`, { ...ENTITIES, ...variables });

/** Runs the code that the hint gives for one turn, whose key is one value, a list or an object. */
export function pick(hint: string, rows: unknown, key: unknown, variables: object = {}) {
  const [, code] = /In the loop, use `([^`]+)`/.exec(hint);
  return evaluate(code, { rows, id: key, key, ownIds: [key].flat(), ...variables });
}

/** The results of all the turns, by a hint that has the whole query. */
export async function followFetch(hint: string, keys: readonly unknown[], variables: object) {
  const rows = await fetchRows(hint, { ids: keys.flat(), keys, ...variables });
  return inTurn(keys, (key) => pick(hint, rows, key, variables));
}

/** Makes a builder with this condition on its key. It has its limit and offset if `isCut`. */
export type Build = (condition: string, parameters: object, isCut: boolean) => any;

/** The rows by a hint that says what to change in a builder. */
export function builderRows(hint: string, build: Build, ids: readonly unknown[]) {
  // Between quotes, where a user would paste it.
  const condition = `'${pieceOf(hint, / IN \(/)}'`;
  const calls = codeOf(hint).filter((code) => code.startsWith('.'));
  const isCut = !hint.includes('drop its limit and offset');
  return evaluate(`build(${condition}, { ids }, isCut)${calls.join('')}`, { build, ids, isCut });
}

export interface Sql {
  select: string;
  from: string;
  /** What stands between the condition on the key and the limit. */
  and?: string;
  order?: string;
  limit?: string;
  lock?: string;
}

export const sqlOf = ({ select, from, and, order, limit, lock }: Sql, condition: string) =>
  ['SELECT', select, 'FROM', from, 'WHERE', condition, and, order, limit, lock].join(' ');

/** The rows by a hint that says what to change in raw SQL. */
export async function rawRows(hint: string, manager, sql: Sql, ids: readonly unknown[]) {
  const placeholders = ids.map((_, at) => manager.connection.driver.createParameter('id', at));
  const condition = await evaluate(`\`${pieceOf(hint, / IN \(/)}\``, { placeholders });
  const changed = {
    ...sql,
    select: `${sql.select}, ${pieceOf(hint, / AS loop_key$/)}`,
    and: [sql.and, pieceOf(hint, /^GROUP BY/)].join(' '),
    order: pieceOf(hint, /^ORDER BY/) ?? sql.order,
    limit: hint.includes('drop its limit and offset') ? '' : sql.limit,
  };
  return manager.query(sqlOf(changed, condition), ids);
}

/** As plain data without these properties. Its lists are sorted, but the outermost `ordered` levels. */
export function plain(value: unknown, ordered = 1, without: string[] = []): any {
  if (Array.isArray(value)) {
    const items = value.map((item) => plain(item, ordered - 1, without));
    const byText = (a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b));
    return ordered > 0 ? items : items.sort(byText);
  }
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  const names = Object.keys(value).filter((name) => !without.includes(name));
  return Object.fromEntries(names.sort().map((name) => [name, plain(value[name], 0)]));
}

/** The properties that the hint says the rows gain. */
export const gainedIn = (hint: string) =>
  /The rows now also have (.*?)\./.exec(hint)?.[1].split(' and ') ?? [];

/** Names the case in a failure. The cases of one spec share a database. */
export async function eachCase<Case>(cases: Record<string, Case>, check: (each: Case) => unknown) {
  for (const [name, each] of Object.entries(cases)) {
    try {
      await check(each);
    } catch (error) {
      throw new Error(`${name}: ${error.message}`, { cause: error });
    }
  }
}
