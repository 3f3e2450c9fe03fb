import fc from 'fast-check';
import { In, LessThan, MoreThan, Not } from 'typeorm';
import { isServer, onEachDriver } from '../support';
import { Author, openBlog, Post, upTo } from './blog';
import { evaluate } from './follow';
import {
  followFetch,
  gainedIn,
  inTurn,
  mended,
  NO_FIX,
  pieceOf,
  plain,
  watch,
} from './follow-loop';

const RUNS = {
  numRuns: Number(process.env.SPEC_LOOP_RUNS ?? 80),
  seed: Number(process.env.SPEC_LOOP_SEED ?? 1),
};

const KEYS: Record<string, (n: number) => [key: unknown, where: object]> = {
  id: (id) => [id, { id }],
  authorId: (authorId) => [authorId, { authorId }],
  title: (n) => [`post ${n}`, { title: `post ${n}` }],
  author: (id) => [id, { author: { id } }],
  handle: (n) => [`a${n}`, { author: { handle: `a${n}` } }],
  team: (n) => [n, { author: { team: { id: n } } }],
  pair: (n) => [
    { authorId: n, group: n % 3 },
    { authorId: n, group: n % 3 },
  ],
  list: (n) => [upTo((n % 3) + 1), { authorId: In(upTo((n % 3) + 1)) }],
};

const FILTERS = {
  score: () => ({ score: MoreThan(8) }),
  serial: () => ({ serial: Not(In([1, 2])) }),
  replies: () => ({ replies: { likes: LessThan(30) } }),
};

const some = <Value>(...values: Value[]) =>
  fc.oneof(fc.constant(undefined), fc.constantFrom(...values));

// Each order ends with the primary key, since rows that tie may come in any order.
const loops = (locks: object[]) =>
  fc.record({
    method: fc.constantFrom('find', 'findOne'),
    turns: fc.shuffledSubarray(upTo(8), { minLength: 6 }),
    key: fc.constantFrom(...Object.keys(KEYS)),
    filter: some(...Object.keys(FILTERS)),
    readsAuthors: fc.boolean(),
    options: fc.record(
      {
        select: fc.constantFrom(
          { id: true, score: true },
          { id: true, score: true, authorId: true },
          { title: true },
          { id: true, score: true, author: { id: true } },
        ),
        order: fc.constantFrom(
          { id: 'DESC' },
          { score: 'ASC', id: 'ASC' },
          { author: { handle: 'DESC' }, id: 'ASC' },
          { replies: { likes: 'DESC' }, id: 'ASC' },
        ),
        relations: fc.constantFrom(
          { author: true },
          { replies: true },
          { author: { posts: true } },
          { labels: true, replies: true },
          { author: true, labels: true, replies: { post: true } },
        ),
        take: fc.integer({ min: 0, max: 3 }),
        skip: fc.integer({ min: 0, max: 2 }),
        withDeleted: fc.boolean(),
        loadEagerRelations: fc.boolean(),
        relationLoadStrategy: fc.constantFrom('join', 'query'),
        lock: fc.constantFrom(...locks),
      },
      { requiredKeys: [], noNullPrototype: true },
    ),
    // Most reads have few options.
    kept: fc.subarray([
      'select',
      'order',
      'relations',
      'take',
      'skip',
      'withDeleted',
      'loadEagerRelations',
      'relationLoadStrategy',
      'lock',
    ]),
  });

onEachDriver((driver) => {
  it('gives the same results by whatever hint a loop gets', async () => {
    const dataSource = await openBlog(driver);
    const tables = driver === 'postgres' ? { tables: ['"Post"'] } : {};
    const locks = isServer(driver) ? [{ mode: 'pessimistic_write', ...tables }] : [undefined];
    let followed = 0;

    const property = fc.asyncProperty(loops(locks), (loop) =>
      dataSource.transaction(async (manager) => {
        const { method, turns, key, filter, readsAuthors, kept } = loop;
        const options: any = Object.fromEntries(
          Object.entries(loop.options).filter(([name]) => kept.includes(name)),
        );
        if (method === 'findOne' || 'take' in options || 'skip' in options)
          options.order ??= { id: 'ASC' };
        if (options.order?.replies) options.relations = { ...options.relations, replies: true };
        const optionsOf = (n) => ({
          ...options,
          where: { ...FILTERS[filter]?.(), ...KEYS[key](n)[1] },
        });
        const before = await watch(async () => {
          if (readsAuthors) await manager.find(Author);
          return inTurn(turns, (n) => manager[method](Post, optionsOf(n)));
        }).catch(() => undefined);
        // TypeORM refuses some of these options together.
        fc.pre(before !== undefined);
        // Lists that are nearly all of one length are taken for batches.
        fc.pre(before.hints.length > 0 || key !== 'list');
        expect(before.hints).toHaveLength(1);
        const [hint] = before.hints;
        if (NO_FIX.test(hint)) return;

        const keys = turns.map((n) => KEYS[key](n)[0]);
        const relations = pieceOf(hint, /^relations/);
        if (relations) {
          const more = await evaluate(`{ ${relations} }`);
          const authors = await mended(() => manager.find(Author, more));
          const lists = keys.map((id) => authors.find((author) => author.id === id)?.posts ?? []);
          expect(plain(lists)).toEqual(plain(before.result));
          if (!hint.includes('Or fetch')) return;
        }

        const given = optionsOf(turns[0]);
        const after = await watch(() =>
          followFetch(hint, keys, { manager, options: given, ...given }),
        );
        const levels = options.order ? 2 : 1;
        const gained = gainedIn(hint);
        expect(plain(after.result, levels, gained)).toEqual(plain(before.result, levels, gained));
        expect(after.findings).toEqual([]);
        // That strategy takes two reads for each relation.
        const isSplit = options.relationLoadStrategy === 'query' || hint.includes("'query'");
        expect(after.reads.length).toBeLessThanOrEqual(isSplit ? 11 : 1);
        expect(/FOR UPDATE/.test(after.reads[0].sql)).toBe(options.lock !== undefined);
        followed += 1;
      }),
    );
    await fc.assert(property, RUNS);
    expect(followed).toBeGreaterThan(RUNS.numRuns / 3);
  });
});
