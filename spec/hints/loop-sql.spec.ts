import { isMysqlFamily, isServer, onEachDriver, placeholder } from '../support';
import { openBlog, Post, Topic } from './blog';
import {
  builderRows,
  eachCase,
  inTurn,
  mended,
  NO_FIX,
  pick,
  plain,
  rawRows,
  sqlOf,
  wrong,
  type Sql,
} from './follow-loop';

const IDS = [3, 1, 7, 2, 6, 5, 4];
const PAGE = { offset: 1, limit: 2 };
const EMPTY = 'A key that finds nothing now gets no row';

interface BuilderCase {
  key?: string;
  method?: string;
  more?(builder, isCut: boolean): any;
  gains?: string;
  isOrdered?: boolean;
}

const page = (builder, isCut) =>
  builder
    .orderBy('p.score')
    .offset(isCut ? 1 : undefined)
    .limit(isCut ? 2 : undefined);

// prettier-ignore
const BUILDERS: Record<string, BuilderCase> = {
  'getMany': {},
  'getOne': { key: 'p.id', method: 'getOne' },
  'other conditions and a list': { more: (b) => b.andWhere('(p.score > 20 OR p.score < 9)').leftJoinAndSelect('p.replies', 'r') },
  'a select without the key': { more: (b) => b.select(['p.id', 'p.title']), gains: 'authorId' },
  'a page of each': { more: page, isOrdered: true },
  'getCount': { method: 'getCount' },
  'getCount with a join that is no relation': { method: 'getCount', more: (b) => b.innerJoin(Topic, 't', 't.id < 3') },
  "getCount by a joined table's column": { key: 't.id', method: 'getCount', more: (b) => b.innerJoin('p.topics', 't') },
  'getRawMany': { method: 'getRawMany', more: (b) => b.select('p.title', 'title') },
  'a sum': { method: 'getRawOne', more: (b) => b.select('SUM(p.score)', 'sum') },
};

// prettier-ignore
const UNSAFE_BUILDERS: Record<string, BuilderCase> = {
  'OR': { more: (b) => b.orWhere('p.score = 3') },
  'its own groups': { method: 'getRawMany', more: (b) => b.select('p.title').groupBy('p.title') },
  'DISTINCT': { method: 'getRawMany', more: (b) => b.select('p.title').distinct() },
  'two lists': { more: (b) => b.leftJoinAndSelect('p.replies', 'r').leftJoinAndSelect('p.labels', 'l') },
  "entities by a joined table's column": { key: 't.id', more: (b) => b.innerJoin('p.topics', 't') },
};

const builderOf =
  (manager, { more = (builder) => builder }: BuilderCase) =>
  (condition, parameters, isCut) =>
    more(manager.createQueryBuilder(Post, 'p').where(condition, parameters), isCut);

function builderLoop(manager, each: BuilderCase) {
  const { key = 'p.authorId', method = 'getMany' } = each;
  const build = builderOf(manager, each);
  return wrong(() => inTurn(IDS, (id) => build(`${key} = :id`, { id }, true)[method]()));
}

async function followBuilder(manager, each: BuilderCase) {
  const { hint, result } = await builderLoop(manager, each);
  const rows = await mended(() => builderRows(hint, builderOf(manager, each), IDS));
  const fixed = await inTurn(IDS, (id) => pick(hint, rows, id, PAGE));
  // Author 7 has no posts.
  if (hint.includes(EMPTY))
    expect([result.splice(2, 1), fixed.splice(2, 1)]).toEqual([[{ sum: null }], [undefined]]);
  const levels = each.isOrdered ? 2 : 1;
  expect(plain(fixed, levels, ['loop_key', each.gains])).toEqual(plain(result, levels));
  return hint;
}

type RawCase = Sql & { key?: string; keys?: unknown[] };
const POSTS = { select: 'id, score', from: 'posts' };

// prettier-ignore
const RAW: Record<string, RawCase> = {
  'a lookup': POSTS,
  'text': { ...POSTS, key: 'post_title', keys: IDS.map((n) => `post ${n}`) },
  'a join': { select: 'p.id', from: 'posts p JOIN authors a ON a.id = p.author_id', key: 'a.id' },
  'a subquery beside the key': { ...POSTS, and: 'AND score > (SELECT AVG(score) FROM posts)' },
  'a page of each': { ...POSTS, order: 'ORDER BY score', limit: 'LIMIT 2 OFFSET 1' },
  'aggregates': { select: 'COUNT(*) AS n, MAX(score) AS best', from: 'posts', keys: [3, 1, 2, 6, 5, 4] },
};

// prettier-ignore
const UNSAFE_RAW: Record<string, RawCase> = {
  'a window': { select: 'RANK() OVER (ORDER BY score) AS place', from: 'posts' },
  'a union': { ...POSTS, and: 'UNION SELECT 0, 0' },
  'a function of the key': { ...POSTS, key: 'ABS(author_id)' },
  'a date': { ...POSTS, key: 'day', keys: IDS.map((n) => `2024-01-0${n}`) },
};

onEachDriver((driver) => {
  const rawLoop = (manager, each: RawCase) => {
    const sql = sqlOf(each, `${each.key ?? 'author_id'} = ${placeholder(driver)}`);
    return wrong(() => inTurn(each.keys ?? IDS, (id) => manager.query(sql, [id])));
  };

  async function followRaw(manager, each: RawCase) {
    const { hint, result } = await rawLoop(manager, each);
    const keys = each.keys ?? IDS;
    const rows = await mended(() => rawRows(hint, manager, each, keys));
    const fixed = await inTurn(keys, (id) => pick(hint, rows, id, PAGE));
    const levels = each.order ? 2 : 1;
    expect(result.flat().length).toBeGreaterThan(0);
    expect(plain(fixed, levels, ['loop_key'])).toEqual(plain(result, levels));
    return hint;
  }

  it('says what to change in a builder, if a change is safe', async () => {
    const { manager } = await openBlog(driver);
    await eachCase(BUILDERS, (each) => followBuilder(manager, each));
    await eachCase(UNSAFE_BUILDERS, async (each) =>
      expect((await builderLoop(manager, each)).hint).toMatch(NO_FIX),
    );
  });

  it('says what to change in raw SQL, if a change is safe', async () => {
    const { manager } = await openBlog(driver);
    const reserved = { ...POSTS, key: isMysqlFamily(driver) ? '`group`' : '"group"' };
    await eachCase({ ...RAW, 'a reserved word': reserved }, (each) => followRaw(manager, each));
    await eachCase(UNSAFE_RAW, async (each) =>
      expect((await rawLoop(manager, each)).hint).toMatch(NO_FIX),
    );
  });

  if (isServer(driver)) {
    it('keeps the lock, and takes it in order', async () => {
      const dataSource = await openBlog(driver);
      await dataSource.transaction(async (manager) => {
        const more = (builder) => builder.setLock('pessimistic_write');
        expect(await followBuilder(manager, { more })).toMatch(
          /orderBy\('p.authorId'\).*keeps the lock \(FOR UPDATE\)/,
        );
        expect(await followRaw(manager, { ...POSTS, lock: 'FOR UPDATE' })).toMatch(
          /ORDER BY author_id.*keeps the lock \(FOR UPDATE\)/,
        );
        const next = { ...POSTS, limit: 'LIMIT 1', lock: 'FOR UPDATE SKIP LOCKED' };
        expect((await rawLoop(manager, next)).hint).toMatch(NO_FIX);
      });
    });
  }
});
