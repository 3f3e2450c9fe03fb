import { context, propagation } from '@opentelemetry/api';
import { EventSubscriber } from 'typeorm';
import { runWithContext } from 'typeorm-tracing';
import {
  anyDriver,
  errorOf,
  idOf,
  onEachDriver,
  onEachServer,
  openShop,
  placeholder,
  span,
  until,
  useSdk,
} from '../support';

useSdk();

const AWKWARD = "*/ ; DROP TABLE users; -- ? $1 :name 'quoted' \\ \n é";
const traceparentOf = (each) => `traceparent='00-${each.spanContext().traceId}-${idOf(each)}-01'`;

async function openCommenting(driver, sqlComment) {
  const sent = [];
  @EventSubscriber()
  class Listener {
    afterQuery({ query }) {
      sent.push(query);
    }
  }
  const shop = await openShop(driver, { subscriber: { sqlComment }, subscribers: [Listener] });
  sent.length = 0;
  return { ...shop, sent };
}

onEachDriver((driver) => {
  it('leaves the ids and counts of writes unchanged', async () => {
    const { users, orders, lines } = await openShop(driver, {
      subscriber: { sqlComment: { tags: { note: AWKWARD } } },
    });
    expect((await users.save({ email: 'new@example.com' })).id).toBe(7);
    expect((await orders.update({ userId: 1 }, { total: 1 })).affected).toBe(2);
    expect((await orders.delete({ userId: 2 })).affected).toBe(2);
    expect(await users.countBy({ email: 'new@example.com' })).toBe(1);
    expect(lines.filter(({ sql }) => sql.includes('/*'))).toEqual([]);
  });

  it.each([
    'SELECT 1 + 1',
    'SELECT (SELECT COUNT(*) FROM users);',
    'SELECT COUNT(*) FROM users',
    'WITH n AS (SELECT 1 FROM users) SELECT EXISTS (SELECT 1 FROM n)',
    // MySQL has no RETURNING.
    ...(driver === 'mysql' ? [] : ['DELETE FROM notes WHERE id = 1 RETURNING id + 1']),
  ])('leaves the names of the columns of %s unchanged', async (sql) => {
    // A logger, because the oldest TypeORM has no query events on better-sqlite3.
    const sent = [];
    const commenting = await openShop(driver, {
      subscriber: { sqlComment: { tags: { service: 'shop' } } },
      dataSource: { logger: { logQuery: (query) => sent.push(query), log() {} } },
    });
    const plain = await openShop(driver, { logger: false, subscriber: false });
    expect(await commenting.dataSource.query(sql)).toEqual(await plain.dataSource.query(sql));
    expect(sent.at(-1)).toContain("/*service='shop'");
  });

  it('has the comment in `error.query`, and logs the failure once', async () => {
    const { dataSource, lines } = await openShop(driver, { subscriber: { sqlComment: true } });
    const error = await errorOf(
      dataSource.query("INSERT INTO tags (id, label) VALUES (1, 'taken');"),
    );
    expect(error.query).toBe(
      `INSERT INTO tags (id, label) VALUES (1, 'taken') /*${traceparentOf(span('INSERT tags'))}*/;`,
    );
    expect(lines.map(({ message }) => message)).toEqual(['query failed']);
  });
});

onEachServer((driver) => {
  const RUNNING =
    driver === 'postgres'
      ? "SELECT query AS text FROM pg_stat_activity WHERE datname = current_database() AND state = 'active'"
      : 'SELECT info AS text FROM information_schema.processlist WHERE db = DATABASE()';
  // The lock keeps the statement running until it has been seen.
  const [lock, unlock] =
    driver === 'postgres'
      ? ['BEGIN; LOCK TABLE tags', 'COMMIT']
      : ['LOCK TABLES tags WRITE', 'UNLOCK TABLES'];
  const value = placeholder(driver);

  it.each([
    ['INSERT tags', `INSERT INTO tags (id, label) VALUES (9, ${value})`],
    ['UPDATE tags', `UPDATE tags SET label = ${value} WHERE id = 1`],
    ['DELETE tags', `DELETE FROM tags WHERE id = 1 AND label <> ${value}`],
  ])("shows in the server's own view of a running %s", async (name, sql) => {
    const tags = (request) => ({ route: request.get('route'), note: AWKWARD });
    const { dataSource } = await openShop(driver, { subscriber: { sqlComment: { tags } } });
    const holder = dataSource.createQueryRunner();
    await holder.query(lock);
    const running = runWithContext({ route: '/tags/:id' }, () => dataSource.query(sql, ['new']));
    let seen;
    await until(async () => {
      const rows = await dataSource.query(RUNNING);
      return (seen = rows.find(({ text }) => text?.startsWith(name.slice(0, 6)))?.text);
    });
    await holder.query(unlock);
    await Promise.all([running, holder.release()]);
    const [, note, rest] = /\/\*note='([^']*)',(.*)\*\/$/.exec(seen);
    expect(decodeURIComponent(note)).toBe(AWKWARD);
    expect(rest).toBe(`route='%2Ftags%2F%3Aid',${traceparentOf(span(new RegExp(`^${name}`)))}`);
  });
});

it('sends the same text at every call with `traceContext: false`', async () => {
  const tags = { service: 'shop', unset: undefined, version: 2 };
  const { dataSource, sent } = await openCommenting(anyDriver, { tags, traceContext: false });
  await dataSource.query('SELECT 1 AS n');
  await dataSource.query('SELECT 1 AS n');
  expect(sent).toEqual(Array(2).fill("SELECT 1 AS n /*service='shop',version='2'*/"));
});

it('leaves alone a statement that has a comment, or that the database stores', async () => {
  const { dataSource, sent } = await openCommenting(anyDriver, true);
  const statements = ['SELECT 1 /* mine */', 'CREATE VIEW names AS SELECT name FROM users'];
  for (const sql of statements) await dataSource.query(sql);
  expect(sent).toEqual(statements);
});

it('keeps baggage out of the comment', async () => {
  const { dataSource, sent } = await openCommenting(anyDriver, true);
  const baggage = propagation.createBaggage({ email: { value: 'ann@example.com' } });
  await context.with(propagation.setBaggage(context.active(), baggage), () =>
    dataSource.query('SELECT 1 AS n'),
  );
  expect(sent).toEqual([`SELECT 1 AS n /*${traceparentOf(span('SELECT'))}*/`]);
});

it('is off by default', async () => {
  const { dataSource, sent } = await openCommenting(anyDriver, undefined);
  await dataSource.query('SELECT 1');
  expect(sent).toEqual(['SELECT 1']);
});

onEachDriver(
  (driver) => {
    it.each(['UPDATE\nusers', 'UPDATE users', 'update users', 'UPDATE"users"'])(
      'leaves the result of %j with RETURNING as it is',
      async (start) => {
        const resultWith = async (subscriber) =>
          (await openShop(driver, { subscriber })).dataSource.query(
            `${start} SET name = 'Ada' RETURNING id`,
          );
        expect(await resultWith({ sqlComment: true })).toEqual(await resultWith(false));
      },
    );
  },
  ['sqlite', 'better-sqlite3', 'sqljs'],
);

onEachDriver((driver) => {
  it('appends it beside a hint, if asked to', async () => {
    const sent = [];
    const { dataSource } = await openShop(driver, {
      logger: false,
      subscriber: { sqlComment: { besideComments: true } },
      dataSource: { logger: { logQuery: (sql) => sent.push(sql) } },
    });
    await dataSource.query('SELECT /*+ hint */ id FROM users');
    expect(sent.at(-1)).toMatch(
      /^SELECT \/\*\+ hint \*\/ id FROM users \/\*traceparent='[\w-]+'\*\/$/,
    );
  });
});
