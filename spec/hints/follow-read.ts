// A read of the catalogue as data, so that it can be changed as a hint says, and be run again.
import type { DataSource, EntityManager } from 'typeorm';
import { captureQueries } from 'typeorm-tracing/testing';
import { codeOf, evaluate, run } from './follow';

export interface Read {
  /** By default `find`, or `getMany` if there are no `options`. */
  method?: string;
  options?: Record<string, any>;
  /** The calls on a builder whose alias is `p`, each as a method's name and its arguments. */
  calls?: [string, ...any[]][];
  /** The paths of the lists whose order the read decides. That of the products is `''`. */
  sorted?: string[];
  /** What a hint's variables stand for. */
  variables?: object;
}

/** A read, with the code that a hint has put before and after it. */
interface Changed extends Read {
  before?: string;
  after?: string;
}

const PAGING = ['limit', 'offset', 'take', 'skip'];
const methodOf = ({ method, options }: Read) => method ?? (options ? 'find' : 'getMany');
const isOne = (read: Read) => methodOf(read).includes('One');
const argumentOf = ({ calls = [] }: Read, method: string) =>
  calls.find(([name]) => name === method)?.[1];
const without = (read: Read, methods: string[]): Read => ({
  ...read,
  calls: read.calls?.filter(([name]) => !methods.includes(name)),
});

async function resultOf(manager: EntityManager, read: Changed) {
  const { options, calls = [], before = '', after = '', variables } = read;
  const method = methodOf(read);
  const products = manager.getRepository('Product');
  const query = options
    ? undefined
    : calls.reduce(
        (made, [name, ...args]) => made[name](...args),
        products.createQueryBuilder('p'),
      );
  const call = () =>
    query?.[method]() ?? products[method](method.includes('By') ? options.where : options);
  const code = `${before}; const result = await call(); return [result, typeof count === 'number' ? count : undefined];`;
  const [result, counted] = await run(code, { ...variables, products, query, call });
  const [rows, count] = method.endsWith('Count') ? result : [[result ?? []].flat(), counted];
  await run(after, isOne(read) ? { manager, row: result } : { manager, rows });
  return { rows: rows as any[], count: count as number };
}

/** Runs the read, in a transaction if it takes a lock. */
export async function perform(dataSource: DataSource, read: Changed) {
  let result: Awaited<ReturnType<typeof resultOf>>;
  const work = async (manager) => (result = await resultOf(manager, read));
  const locks = read.options?.lock ?? argumentOf(read, 'setLock');
  const queries = await captureQueries(() =>
    locks ? dataSource.transaction(work) : work(dataSource.manager),
  );
  const selects = queries.filter(({ sql }) => /^SELECT (?!COUNT)/.test(sql));
  return { ...result, findings: queries.findings, selects };
}

/** Plain data, without the `hidden` paths, and with each list that has no order in a fixed one. */
function outline(value: any, sorted: string[], hidden: string[], path = '') {
  if (Array.isArray(value)) {
    const list = value.map((each) => outline(each, sorted, hidden, path));
    return sorted.includes(path)
      ? list
      : list
          .map((each) => JSON.stringify(each))
          .sort()
          .map((each) => JSON.parse(each));
  }
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  const entries = Object.keys(value)
    .sort()
    .map((key) => [key, path ? `${path}.${key}` : key])
    .filter(([, inner]) => !hidden.includes(inner))
    .map(([key, inner]) => [key, outline(value[key], sorted, hidden, inner)]);
  return Object.fromEntries(entries);
}

/** The same entities, but for the columns that the hint says it adds. */
function expectSame(actual: any[], expected: any[], sorted: string[] = [], hint: string) {
  const added = /also has (.*?)\.(?: |$)/.exec(hint)?.[1].split(', ') ?? [];
  expect(outline(actual, sorted, added)).toEqual(outline(expected, sorted, added));
}

const namesOf = ({ rows }: Outcome) => rows.map(({ name }) => name);
const pick = (all: Outcome, some: Outcome) =>
  all.rows.filter(({ name }) => namesOf(some).includes(name));

async function withOptions(read: Read, hint: string, variables?: object): Promise<Read> {
  const added = await evaluate(`{ ${codeOf(hint)[0]} }`, variables);
  const method = /Call (\w+)\(\{ where \}\)/.exec(hint)?.[1] ?? read.method;
  return { ...read, method, options: { ...read.options, ...added } };
}

async function splitRead(read: Read, hint: string): Promise<Changed> {
  const pieces = codeOf(hint);
  const after = hint.includes('Then load') ? pieces.at(-1) : undefined;
  if (read.options) return { ...(await withOptions(read, hint)), after };
  const aliases = pieces.flatMap((piece) => /^'(\w+)'$/.exec(piece)?.[1] ?? []);
  const isKept = (text: string) => !aliases.includes(text.split('.')[0]);
  const calls = read.calls.flatMap(([name, ...args]): Read['calls'] => {
    if (/select$/i.test(name) && Array.isArray(args[0])) return [[name, args[0].filter(isKept)]];
    const named = name.includes('Join') ? args[1] : name.endsWith('rderBy') && args[0];
    return !named || isKept(named) ? [[name, ...args]] : [];
  });
  const added = pieces.find((piece) => piece.startsWith('.addSelect')) ?? '';
  return { ...read, calls, before: `query${added}`, after };
}

async function followSplit(dataSource: DataSource, read: Read, hint: string, wrong: Outcome) {
  const right = await perform(dataSource, await splitRead(read, hint));
  expect(right.findings.map(({ kind }) => kind)).not.toContain('joinExplosion');
  const rowsOf = ({ selects }: Outcome) => selects.reduce((sum, { rows }) => sum + rows, 0);
  expect(rowsOf(right)).toBeLessThan(rowsOf(wrong));
  if (hint.includes('then count other rows')) return [right];
  // A page of the wrong read can have mixed-up lists and a wrong count, so the whole read is the measure.
  const options = read.options && { ...read.options, take: undefined, skip: undefined };
  const all = await perform(dataSource, { ...without(read, PAGING), options, method: undefined });
  expectSame(right.rows, pick(all, right), read.sorted?.filter(Boolean), hint);
  if (wrong.count === all.rows.length) expect(right.count).toBe(wrong.count);
  if (hint.includes('no longer sorts or pages'))
    expect(right.rows.length).toBeGreaterThanOrEqual(wrong.rows.length);
  else if (!isOne(read) || read.sorted?.includes(''))
    expectSame(namesOf(right), namesOf(wrong), read.sorted, hint);
  return [right];
}

/** The read as a hint about paging has it, for the page that these variables ask for. */
async function pagedRead(read: Read, hint: string, page: object): Promise<Changed> {
  const none = { limit: undefined, offset: undefined, take: undefined, skip: undefined };
  const variables = { ...none, ...read.variables, ...page };
  let pieces = codeOf(hint);
  if (read.options) {
    // A call that has `skip` already keeps its own.
    const own = 'skip' in read.options ? { ...read.options, skip: variables.skip } : read.options;
    const paged = await withOptions({ ...read, options: own }, hint, variables);
    if (!hint.includes('Get the total')) return paged;
    const before = `const count = await products.${pieces.at(-1)}`;
    return { ...paged, method: 'find', before, variables: { where: read.options.where } };
  }
  if (hint.includes('Otherwise use')) {
    const hasLimit = read.calls.some(([name]) => name === 'limit');
    pieces = pieces.filter((_, index) => index !== (hasLimit ? 1 : 0));
  }
  const isAdded = isOne(read) && !hint.includes('Leave all paging off');
  return {
    ...(isAdded ? read : without(read, PAGING)),
    method: hint.includes('Then call getMany()') ? 'getMany' : read.method,
    before: pieces[0].startsWith('.') ? `query${pieces.join('')}` : pieces[0],
    variables,
  };
}

async function followLimit(dataSource: DataSource, read: Read, hint: string, wrong: Outcome) {
  const [limit, offset] = [argumentOf(read, 'limit'), argumentOf(read, 'offset')];
  const all = await perform(dataSource, without(read, PAGING));
  const right = await perform(dataSource, await pagedRead(read, hint, { limit, offset }));
  expect(right.findings.filter(({ kind }) => kind !== 'joinExplosion')).toEqual([]);
  const page = all.rows.slice(offset).slice(0, limit);
  expect(right.rows).toHaveLength(page.length);
  // With no order, any products will do.
  expectSame(right.rows, read.sorted?.includes('') ? page : pick(all, right), read.sorted, hint);
  expect(right.count).toBe(wrong.count && all.count);
  return [right];
}

async function followPages(dataSource: DataSource, read: Read, hint: string, wrong: Outcome) {
  const pages: Outcome[] = [];
  for (const skip of isOne(read) ? [undefined] : [undefined, 100])
    pages.push(await perform(dataSource, await pagedRead(read, hint, { skip, offset: skip })));
  for (const { findings, count } of pages) {
    expect(findings.filter(({ kind }) => kind !== 'joinExplosion')).toEqual([]);
    expect(count).toBe(wrong.count);
  }
  expect(pages[0].rows).toHaveLength(isOne(read) ? 1 : 100);
  const rows = pages.flatMap((page) => page.rows);
  // With no order, any product is the first.
  if (!isOne(read) || read.sorted?.includes('')) expectSame(rows, wrong.rows, read.sorted, hint);
  return pages;
}

type Outcome = Awaited<ReturnType<typeof perform>>;

const FOLLOW = { joinExplosion: followSplit, limitedJoin: followLimit, unboundedRead: followPages };
export type Kind = keyof typeof FOLLOW;

/** Does what the hint says, and checks the entities, their order, the locks and the gain. */
export async function follow(dataSource: DataSource, read: Read, wrong: Outcome, kind: Kind) {
  const { hint } = wrong.findings.find((finding) => finding.kind === kind) ?? {};
  expect(wrong.findings.map((finding) => finding.kind)).toContain(kind);
  if (hint.includes('No ready change')) return { hint };
  try {
    const outcomes = await FOLLOW[kind](dataSource, read, hint, wrong);
    const lock = / (?:FOR (?:UPDATE|SHARE)|LOCK IN SHARE MODE).*/.exec(
      wrong.selects.at(-1).sql,
    )?.[0];
    for (const { selects } of lock ? outcomes : [])
      for (const { sql } of lock.includes(' OF ') ? selects.slice(0, 1) : selects)
        expect(sql).toContain(lock);
    return { hint, ...outcomes[0] };
  } catch (error) {
    error.message = `After the hint: ${hint}\n${error.message}`;
    throw error;
  }
}
