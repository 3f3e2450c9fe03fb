import { Equal, In, MoreThan } from 'typeorm';
import { isMysqlFamily, onEachDriver, onEachServer } from '../support';
import { Author, insert, Label, openBlog, Post, Reply, Team, Topic, upTo } from './blog';
import { run } from './follow';
import {
  eachCase,
  fetchRows,
  followFetch,
  gainedIn,
  inTurn,
  mended,
  NO_FIX,
  pieceOf,
  plain,
  watch,
  wrong,
} from './follow-loop';

const IDS = [3, 1, 7, 2, 6, 5, 4];

interface Case {
  entity?: any;
  method?: string;
  keys?: unknown[];
  options(key: any): any;
  says: string | RegExp;
  reads?: number;
}

const byScore = { score: 'DESC' };
const LIMIT = 'In cannot limit the rows of each key';

// prettier-ignore
const FINDS: Record<string, Case> = {
  'a foreign key': { options: (authorId) => ({ where: { authorId } }), says: '{ where: { authorId: In(ids) } }' },
  'a primary key': { method: 'findOne', options: (id) => ({ where: { id: Equal(id) } }), says: '?? null' },
  'a key that is given as text': { keys: IDS.map(String), options: (authorId) => ({ where: { authorId } }), says: 'authorId == id' },
  'a bigint': { options: (serial) => ({ where: { serial } }), says: 'serial == id' },
  'a column with a transformer': { options: (code) => ({ where: { code } }), says: /code: In\(ids\).*If the transformer of code normalises a key/ },
  'other conditions': { options: (authorId) => ({ where: { score: MoreThan(9), authorId } }), says: '...where' },
  'deleted rows': { options: (authorId) => ({ where: { authorId }, withDeleted: true }), says: '...options' },
  'the top three of each': { options: (authorId) => ({ where: { authorId }, order: byScore, take: 3 }), says: LIMIT },
  'the second page of each': { options: (authorId) => ({ where: { authorId }, order: byScore, take: 2, skip: 2 }), says: LIMIT },
  'the best of each': { method: 'findOne', options: (authorId) => ({ where: { authorId }, order: byScore }), says: LIMIT },
  'a page with a list': { options: (authorId) => ({ where: { authorId }, order: byScore, take: 2, relations: { replies: true } }), says: LIMIT },
  'a select without the key': { options: (authorId) => ({ where: { authorId }, select: { id: true, title: true } }), says: 'now also have authorId' },
  'a relation with a column for its key': { options: (id) => ({ where: { author: { id } } }), says: 'row.authorId === id' },
  'a relation without one': { entity: Reply, options: (id) => ({ where: { post: { id } } }), says: 'now also have post' },
  'a key two joins away': { entity: Reply, options: (id) => ({ where: { post: { author: { id } } } }), says: 'row.post.author.id' },
  'two keys': { keys: IDS.map((n) => ({ authorId: n, group: n % 3 })), options: (where) => ({ where }), says: 'key.group' },
  'two lists': { method: 'findOne', options: (id) => ({ where: { id }, relations: { replies: true, labels: true } }), says: "relationLoadStrategy: 'query'", reads: 5 },
  "an entity's own order": { entity: Topic, keys: [[1, 2], [2], [3, 1, 5], [4], [6, 2], [5]], options: (ids) => ({ where: { id: In(ids) } }), says: 'ownIds' },
  'an EntitySchema': { entity: 'Setting', options: (id) => ({ where: { id } }), says: 'find("Setting"' },
};

// prettier-ignore
const UNSAFE: Record<string, Omit<Case, 'says'>> = {
  'a date, which has several spellings': { keys: IDS.map((n) => `2024-01-0${n}`), options: (day) => ({ where: { day } }) },
  'a key that is never selected': { options: (secret) => ({ where: { secret } }) },
  'a key in a list, which it would cut': { options: (id) => ({ where: { topics: { id } } }) },
  'a bound that moves with the key': { options: (id) => ({ where: { authorId: id, score: MoreThan(id) } }) },
  'alternatives': { options: (authorId) => ({ where: [{ authorId }, { score: 3 }] }) },
  'two lists and a select': { options: (id) => ({ where: { id }, select: { title: true }, relations: { replies: true, labels: true } }) },
};

const loopOf = (manager, { entity = Post, method = 'find', keys = IDS, options }: Partial<Case>) =>
  wrong(() => inTurn(keys, (key) => manager[method](entity, options(key))));

async function follow(manager, each: Case) {
  const { keys = IDS, says, reads } = each;
  const { hint, result } = await loopOf(manager, each);
  expect(hint).toMatch(says);
  const options = each.options(keys[0]);
  const variables = { manager, options, ...options };
  const fixed = await mended(() => followFetch(hint, keys, variables), reads);
  const levels = options.order || each.entity === Topic ? 2 : 1;
  expect(result.flat().filter(Boolean).length).toBeGreaterThan(0);
  expect(plain(fixed, levels, gainedIn(hint))).toEqual(plain(result, levels));
  return { hint, result };
}

onEachDriver((driver) => {
  it('gives each turn the same entities from one query', async () => {
    const { manager } = await openBlog(driver);
    await eachCase(FINDS, (each) => follow(manager, each));
    const { result } = await follow(manager, FINDS['the top three of each']);
    expect(result.flat()).toHaveLength(18);
  });

  it('gives no code where In would change the result', async () => {
    const { manager } = await openBlog(driver);
    await eachCase(UNSAFE, async (each) =>
      expect((await loopOf(manager, each)).hint).toMatch(NO_FIX),
    );
  });

  it('says that In cannot keep a limit, also where it has no code', async () => {
    const { manager } = await openBlog(driver);
    const options = (id) => ({ where: { post: { id } }, select: { id: true }, take: 3 });
    const { hint } = await loopOf(manager, { entity: Reply, options });
    expect(hint).toMatch(NO_FIX);
    expect(hint).toContain(LIMIT);
  });

  it('says what else changes', async () => {
    const { manager } = await openBlog(driver);
    const options = (id) => ({ where: { id } });
    await follow(manager, {
      entity: Author,
      method: 'findOneOrFail',
      options,
      says: 'Throw there',
    });

    const counted = await loopOf(manager, {
      ...FINDS['the top three of each'],
      method: 'findAndCount',
    });
    expect(counted.hint).toContain('The count is how many the filter keeps.');
    const variables = { manager, options: { order: byScore }, take: Infinity };
    expect((await followFetch(counted.hint, IDS, variables)).map(({ length }) => length)).toEqual(
      counted.result.map(([, count]) => count),
    );

    const keys = IDS.map((id) => `a${id}`);
    const byText = await follow(manager, {
      entity: Author,
      keys,
      options: (handle) => ({ where: { handle } }),
      says: 'handle: In',
    });
    const ignoresCase = await manager.countBy(Author, { handle: 'A1' });
    expect([byText.hint.includes('may ignore case in handle'), ignoresCase === 1]).toEqual([
      isMysqlFamily(driver),
      isMysqlFamily(driver),
    ]);

    const read = (from, id) => from.findOneBy(Label, { id });
    const writing = await wrong(() =>
      inTurn(IDS, (id) => read(manager, id).then(() => manager.insert(Label, { id: id + 10 }))),
    );
    expect(writing.hint).toContain('The loop also writes');
    const apart = await wrong(() => inTurn(IDS, (id) => manager.transaction((it) => read(it, id))));
    expect(apart.hint).toContain('in several transactions');
    expect(byText.hint).not.toMatch(/writes|transactions/);
  });

  it('leads to no unbounded read, and to no list that is too long for a driver', async () => {
    const { manager } = await openBlog(driver);
    await insert(
      manager,
      Team,
      upTo(1050).map((n) => ({ id: n + 2, name: `kind ${n % 7}` })),
    );
    const keys = IDS.map((n) => `kind ${n - 1}`);
    const byKind = await loopOf(manager, {
      entity: Team,
      keys,
      options: (name) => ({ where: { name } }),
    });
    expect(byKind.hint).toMatch(NO_FIX);

    const ids = upTo(1001);
    const { hint, result } = await wrong(() =>
      Promise.all(ids.map((id) => manager.findOneBy(Team, { id }))),
    );
    const size = Number(/at most (\d+) keys at a time/.exec(hint)[1]);
    const parts = [ids.slice(0, size), ids.slice(size)];
    const fixed = await mended(
      () => inTurn(parts, (part) => followFetch(hint, part, { manager })),
      2,
    );
    expect(fixed.flat()).toEqual(result);
  });

  it('counts and sums with GROUP BY', async () => {
    const { manager } = await openBlog(driver);
    const byAuthor = (authorId) => ({ authorId });
    // prettier-ignore
    const cases: Record<string, [(where) => Promise<unknown>, (id) => object]> = {
      'countBy': [(where) => manager.countBy(Post, where), byAuthor],
      'deleted rows': [(where) => manager.count(Post, { where, withDeleted: true }), byAuthor],
      'through a relation': [(where) => manager.countBy(Reply, where), (id) => ({ post: { id } })],
      'with a condition on a list': [(where) => manager.countBy(Post, where), (authorId) => ({ authorId, replies: { likes: MoreThan(3) } })],
      'exists': [(where) => manager.exists(Post, { where }), byAuthor],
      ...Object.fromEntries(['sum', 'average', 'minimum', 'maximum'].map((name) => [name, [(where) => manager[name](Post, 'score', where), byAuthor]])),
    };
    await eachCase(cases, async ([read, whereOf]) => {
      const { hint, result } = await wrong(() => inTurn(IDS, (id) => read(whereOf(id))));
      expect(hint).toContain('with GROUP BY');
      const where = whereOf(1);
      expect(await mended(() => followFetch(hint, IDS, { manager, where }))).toEqual(result);
    });
    const transformed = await wrong(() => inTurn(IDS, (code) => manager.countBy(Post, { code })));
    expect(transformed.hint).toMatch(NO_FIX);
  });

  it("finds a loop over each row's own list of ids, and not the chunks of one list", async () => {
    const { manager } = await openBlog(driver);
    const options = (ids) => ({ where: { id: In(ids) } });
    const shared = upTo(12).map((n) => upTo((n % 3) + 1).map((k) => ((n + k) % 6) + 1));
    await follow(manager, { entity: Label, keys: shared, options, says: 'ownIds' });

    const load = (lists) => inTurn(lists, (ids) => manager.find(Reply, options(ids)));
    const distinct = upTo(12).map((n) => upTo((n % 3) + 1).map((k) => n * 3 + k));
    const afterOwners = await watch(() =>
      manager.find(Post, { take: 12 }).then(() => load(distinct)),
    );
    expect(afterOwners.findings).toMatchObject([{ kind: 'nPlusOne', count: 12 }]);

    const chunks = [...upTo(11).map((n) => [n, n + 1, n + 2]), [1]];
    await mended(() => manager.find(Post).then(() => load(chunks)), 13);
    await mended(
      () =>
        inTurn(shared, (ids) =>
          manager.find(Post, { take: 12, skip: ids[0] }).then(() => load([ids])),
        ),
      24,
    );
  });

  it('says to reuse a result only if every read can', async () => {
    const { manager } = await openBlog(driver);
    const read = (id) => manager.findOneBy(Author, { id });
    const same = await wrong(() => inTurn(upTo(20), () => manager.findOneBy(Label, { id: 2 })));
    const code = `let result; const all = []; for (const _ of turns) all.push(${pieceOf(same.hint, /result/)}); return all;`;
    const variables = { turns: upTo(20), read: () => manager.findOneBy(Label, { id: 2 }) };
    expect(await mended(() => run(code, variables))).toEqual(same.result);

    for (const keys of [
      [2, 2, 2, 2, 2, 3, 4, 5],
      [...upTo(20).fill(2), 3],
    ]) {
      const { hint, result } = await wrong(() => inTurn(keys, read));
      expect(hint).not.toContain('reuse');
      expect(await mended(() => followFetch(hint, keys, { manager }))).toEqual(result);
    }

    const count = () => manager.count(Label);
    const changing = await wrong(() =>
      inTurn(
        upTo(21),
        async (n) => (n === 21 && (await manager.insert(Label, { id: 9 })), count()),
      ),
    );
    expect(changing.result.slice(-2)).toEqual([6, 7]);
    expect(changing.hint).toMatch(/^Some of these reads repeat[^`]*$/);
  });
});

onEachServer((driver) => {
  it('keeps the lock, on the same rows', async () => {
    const dataSource = await openBlog(driver);
    const lock = { mode: 'pessimistic_write' } as const;
    const keys = [9, 3, 12, 2, 7, 5];
    const options = (id) => ({ where: { id }, lock });
    const { hint } = await dataSource.transaction((manager) =>
      follow(manager, { method: 'findOne', keys, options, says: 'It keeps the lock (FOR UPDATE)' }),
    );
    expect(hint).toContain("order: { id: 'ASC' }");
    await dataSource.transaction(async (manager) => {
      await fetchRows(hint, { manager, ids: keys, options: options(1) });
      const free = await dataSource.query('SELECT id FROM posts FOR UPDATE SKIP LOCKED');
      const ids = free.map(({ id }) => id);
      expect(upTo(30).filter((id) => !ids.includes(id))).toEqual([2, 3, 5, 7, 9, 12]);
    });

    await dataSource.transaction(async (manager) => {
      const cut = (authorId) => ({ where: { authorId }, take: 1, lock });
      expect((await loopOf(manager, { options: cut })).hint).toMatch(NO_FIX);
    });
    const apart = () =>
      inTurn(keys, (id) => dataSource.transaction((it) => it.findOne(Post, options(id))));
    await mended(apart, keys.length);
  });
});
