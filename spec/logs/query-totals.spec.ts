import express from 'express';
import request from 'supertest';
import {
  describeRequest,
  runJob,
  runWithContext,
  runWithLogLevel,
  TracingLogger,
} from 'typeorm-tracing';
import { requestContext } from 'typeorm-tracing/express';
import { digestOf } from '../cli/command';
import { anyDriver, here, lineCollector, onEachDriver, openShop, range, until } from '../support';

/** A period that no spec outlasts. */
const queryTotals = { everyMs: 3_600_000 };

const open = (logger = {}, driver = anyDriver) =>
  openShop(driver, { logger: { level: 'warn', queryTotals, ...logger } });

type Shop = Awaited<ReturnType<typeof open>>;

async function totalsOf({ dataSource, linesOf }: Shop, table = 'users') {
  await dataSource.destroy();
  return linesOf('query totals').filter((line) => line.table === table && /^SELECT/.test(line.sql));
}

onEachDriver((driver) => {
  it('writes a line for each fingerprint and caller at destroy(), and none before', async () => {
    const shop = await open({}, driver);
    await shop.dataSource.query("INSERT INTO users (name, email) VALUES ('Ann', 'a@b.c')");
    const callers = [here(1), here(2)];
    for (const name of ['Ann', 'Ann', 'Bob']) await shop.users.findBy({ name });
    await shop.users.findBy({ name: 'Ann' });
    expect(shop.lines).toEqual([]);

    const [first, second, ...others] = await totalsOf(shop);
    expect(first).toMatchObject({
      level: 'info',
      caller: callers[0],
      count: 3,
      rows: 2,
      errors: 0,
    });
    expect(second).toMatchObject({ caller: callers[1], fingerprint: first.fingerprint, count: 1 });
    expect(others).toEqual([]);
    expect(first.timesMs.counts.reduce((sum, count) => sum + count)).toBe(3);
    expect(Math.abs(first.timesMs.values.at(-1) / first.maxMs - 1)).toBeLessThan(0.03);
  });
});

it('is off by default, and refuses a period of no length', async () => {
  const shop = await openShop(anyDriver);
  await shop.users.find();
  expect(await totalsOf(shop)).toEqual([]);
  expect(shop.lines[0]).not.toHaveProperty('totalsId');
  expect(() => new TracingLogger({ queryTotals: { everyMs: 0 } })).toThrow('"queryTotals.everyMs"');
});

it('writes each period, with only what ran in it', async () => {
  const { users, linesOf } = await open({ level: 'error', queryTotals: { everyMs: 10 } });
  const ofUsers = () => linesOf('query totals').filter(({ sql }) => sql.includes('COUNT('));
  for (const periods of [1, 2]) {
    await users.count();
    await until(() => ofUsers().length === periods);
  }
  expect(ofUsers().map(({ count }) => count)).toEqual([1, 1]);
  expect(ofUsers()[0].totalsId).not.toBe(ofUsers()[1].totalsId);
});

it('leaves out what is silent', async () => {
  const [silent, shop] = [await open({ level: 'silent' }), await open()];
  await silent.users.find();
  await runWithLogLevel('silent', () => shop.users.find());
  expect([...(await totalsOf(silent)), ...silent.lines, ...(await totalsOf(shop))]).toEqual([]);
});

it('counts the failures that are not ignored', async () => {
  const shop = await open({ ignoreError: (error) => String(error).includes('excused') });
  for (const column of ['wrong', 'excused'])
    await shop.dataSource.query(`SELECT ${column} FROM users`).catch(() => {});
  expect((await totalsOf(shop)).map(({ errors }) => errors)).toEqual([1, 0]);
});

it("has constant fields, but no value and nothing of a request's", async () => {
  const customFields = [{ service: 'shop' }, (context) => ({ tenant: context.get('tenant') })];
  const shop = await open({ parameters: 'all', customFields });
  const [line] = await runWithContext({ requestId: 'r', tenant: 'acme' }, async () => {
    await shop.dataSource.query("SELECT * FROM users WHERE name = 'Ann'");
    return totalsOf(shop);
  });
  expect(line).toMatchObject({ service: 'shop', sql: 'SELECT * FROM users WHERE name = ?' });
  expect(JSON.stringify(line)).not.toMatch(/Ann|acme|requestId/);
});

it('counts a request once, whatever DataSources and inner units it uses', async () => {
  const { lines, write } = lineCollector();
  const shops = [await open({ logger: write }), await open({ logger: write })];
  for (const rounds of [1, 3]) {
    await runJob('sync', async () => {
      for (const { users } of range(rounds).flatMap(() => shops))
        await runWithContext({}, () => users.count());
    });
  }
  await shops[0].dataSource.destroy();
  expect(lines.filter(({ message }) => message === 'route totals')).toMatchObject([
    { operation: 'sync', requests: 2, queries: 8, maxQueries: 6 },
  ]);
});

it('bounds its lines, and still counts everything', async () => {
  const shop = await open();
  for (const index of range(2100)) {
    await runJob(`job ${index}`, () => shop.dataSource.query(`SELECT id AS a${index} FROM users`));
  }
  const named = await totalsOf(shop);
  const other = shop.linesOf('query totals').find(({ fingerprint }) => fingerprint === '_OTHER');
  expect(shop.linesOf('query totals')).toHaveLength(2001);
  expect(named.length + other.count).toBe(2100);
  expect(shop.linesOf('route totals')).toHaveLength(201);
  expect(shop.linesOf('route totals').at(-1)).toMatchObject({
    operation: '_OTHER',
    requests: 1900,
  });
});

it("keeps room for entities' tables beside tables with made-up names", async () => {
  const shop = await open();
  for (const index of range(2001))
    await shop.dataSource.query(`SELECT 1 FROM tmp_${index}`).catch(() => {});
  await shop.users.count();
  await totalsOf(shop);
  expect(shop.linesOf('query totals').map(({ table }) => table)).toContain('users');
});

describe.each([
  ['detected requests', []],
  ['the middleware', [requestContext()]],
])('the digest of %s', (_, middleware) => {
  it('is the same from totals, from lines and from both', async () => {
    const shop = await open({ level: 'info' });
    const app = express().use(...middleware, async (_request, _response, next) => {
      await shop.notes.count();
      next();
    });
    app.get('/users/:count', async ({ params }, response) => {
      for (const id of range(Number(params.count)))
        await runWithContext({}, () => shop.users.findBy({ id }));
      response.end();
    });
    app.post('/graphql', async (_request, response) => {
      describeRequest({ operation: 'Orders' });
      response.json(await shop.orders.find());
    });
    for (const count of [1, 3]) await request(app).get(`/users/${count}`).expect(200);
    await request(app).post('/graphql').expect(200);
    await until(() => shop.linesOf('request summary').filter(({ status }) => status).length === 3);
    await shop.dataSource.destroy();

    const isTotal = ({ message }) => message.endsWith('totals');
    for (const log of [
      shop.lines,
      shop.lines.filter(isTotal),
      shop.lines.filter((line) => !isTotal(line)),
    ]) {
      const { groups, routes } = digestOf(log, '--by', 'route');
      const queries = expect.any(Object);
      expect(routes).toEqual([
        { key: 'GET /users/:count', requests: 2, statements: 6, maxStatements: 4, queries },
        { key: 'POST /graphql Orders', requests: 1, statements: 2, maxStatements: 2, queries },
      ]);
      for (const { key, statements } of routes)
        expect(groups).toContainEqual(expect.objectContaining({ key, count: statements }));
    }
  });
});
