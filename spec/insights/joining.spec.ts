// What lets a reader put the lines of a request together.
import { AsyncResource } from 'node:async_hooks';
import { connect } from 'node:net';
import { runJob, runWithContext, runWithLogLevel } from 'typeorm-tracing';
import { requestContext } from 'typeorm-tracing/express';
import { handler, listen } from '../http/app';
import { anyDriver, onEachDriver, onEachServer, openShop, range, until, User } from '../support';

const express = require('express');
const fastq = require('fastq');

const distinct = (lines, key = 'dbUnitId') => [...new Set(lines.map((line) => line[key]))];
const serve = (work, app = express(), sockets = 4) =>
  listen(app.get('/users/:id', handler(work)), sockets);
const ROUTE = { method: 'GET', route: '/users/:id' };

function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}

it('tells apart two requests that overlap with one id, on every line', async () => {
  const shop = await openShop(anyDriver, { logger: { customFields: [{ dbUnitId: 'mine' }] } });
  const both = gate();
  const { call } = await serve(
    async ({ params }) => {
      const repository = params.id === '1' ? shop.users : shop.orders;
      await repository.count();
      if (shop.lines.length === 2) both.open();
      await both.opened;
      shop.logger.info('halfway');
      await repository.count();
    },
    express().use(requestContext({ logger: shop.logger })),
  );
  const headers = { 'x-request-id': 'same' };
  await Promise.all([call('/users/1', { headers }), call('/users/2', { headers })]);

  expect(distinct(shop.lines, 'requestId')).toEqual(['same']);
  const groups = distinct(shop.lines).map((id) =>
    shop.lines.filter((line) => line.dbUnitId === id).map((line) => line.table ?? line.message),
  );
  expect(groups.sort()).toEqual([
    ['orders', 'halfway', 'orders', 'request summary', 'request'],
    ['users', 'halfway', 'users', 'request summary', 'request'],
  ]);
});

it('gives a request one summary that is not nested, whatever units are inside it', async () => {
  const shop = await openShop(anyDriver);
  const { call } = await serve(async () => {
    for (const requestId of ['a', 'b'])
      await runWithContext({ requestId }, () => shop.users.count());
  });
  await call('/users/1');
  expect(distinct(shop.lines)).toEqual([expect.any(String)]);
  const summaries = shop.linesOf('request summary');
  expect(summaries.map(({ queries, nested }) => [queries, nested]).sort()).toEqual([
    [1, true],
    [1, true],
    [2, undefined],
  ]);
});

it('takes a unit with an id of its own for a job, and counts the lines that each has', async () => {
  const shop = await openShop(anyDriver);
  await runWithContext({ requestId: 'worker' }, async () => {
    await shop.users.count();
    await runWithLogLevel('silent', () => shop.users.count());
    await runWithContext({ tenant: 'acme' }, () => shop.users.count());
    await runWithContext({ requestId: 'task' }, () => shop.orders.count());
    await runJob('job', { id: 'worker' }, () => shop.notes.count());
  });
  const wholes = shop.linesOf('request summary').filter(({ nested }) => !nested);
  expect(wholes).toMatchObject([{ queries: 1 }, { queries: 1 }, { queries: 4, queryLines: 2 }]);
  const tablesOf = ({ dbUnitId }: any) =>
    shop.linesOf('query').flatMap((line) => (line.dbUnitId === dbUnitId ? line.table : []));
  expect(wholes.map(tablesOf)).toEqual([['orders'], ['notes'], ['users', 'users']]);
});

describe.each([
  ['a detected request', () => express()],
  ['the middleware', () => express().use(requestContext())],
])('when the client of %s hangs up', (_, newApp) => {
  it.each([1, 0])('keeps the request whole, with %i statements before', async (before) => {
    const shop = await openShop(anyDriver, { logger: { queryTotals: true } });
    const [arrived, left] = [gate(), gate()];
    const { port, counts } = await serve(async () => {
      if (before) await shop.users.count();
      arrived.open();
      await left.opened;
      await shop.orders.count();
      await runWithContext({ step: 2 }, () => shop.notes.count());
    }, newApp());
    const socket = connect(port, '127.0.0.1');
    socket.write('GET /users/1 HTTP/1.1\r\nHost: shop\r\n\r\n');
    await arrived.opened;
    socket.destroy();
    await until(() => counts.closed === 1);
    left.open();
    await until(() => shop.lines.some(({ nested }) => nested));

    const late = { afterResponse: true, aborted: true, ...ROUTE };
    expect(distinct(shop.lines)).toEqual([expect.any(String)]);
    expect(shop.lines).toMatchObject([
      ...(before ? [{ table: 'users' }, { queries: 1, aborted: true, ...ROUTE }] : []),
      { table: 'orders', unitQueries: before + 1, ...late },
      { table: 'notes', unitQueries: before + 2, ...late },
      { nested: true },
    ]);
    await shop.dataSource.destroy();
    expect(shop.linesOf('route totals')).toMatchObject([
      { ...ROUTE, requests: 1, queries: before + 2, maxQueries: before + 2 },
    ]);
  });
});

describe('a queue that requests share', () => {
  /** Each task waits until all are queued and the request before it has been answered. */
  async function tasksOf(push) {
    const shop = await openShop(anyDriver);
    let [pushed, done] = [0, 0];
    const queue = fastq.promise((task) => task(), 1);
    const { call, counts } = await serve(
      ({ params }) => {
        pushed += 1;
        return push(queue, async () => {
          await until(() => pushed === 10 && counts.closed === done);
          await shop.dataSource.query(`SELECT 1 AS for${params.id}`);
          done += 1;
        });
      },
      express(),
      10,
    );
    await Promise.all(
      range(10).map((n) => call(`/users/${n}`, { headers: { 'x-request-id': `r${n}` } })),
    );
    return shop.linesOf('query').map(({ sql, requestId, afterResponse }) => ({
      isOwn: requestId === `r${sql.at(-1)}`,
      afterResponse,
    }));
  }

  it('runs them in the request that started its worker, and their lines say so', async () => {
    const [first, ...others] = await tasksOf((queue, task) => queue.push(task));
    expect(first).toEqual({ isOwn: true });
    expect(others).toEqual(range(9).map(() => ({ isOwn: false, afterResponse: true })));
  });

  it('runs each in its own request once it is bound, as the docs say', async () => {
    const tasks = await tasksOf((queue, task) => queue.push(AsyncResource.bind(task)));
    expect(tasks).toEqual(range(10).map(() => ({ isOwn: true })));
  });
});

onEachDriver((driver) => {
  it('gives the statements of a transaction one id, from its start to its end', async () => {
    const { dataSource, users, lines } = await openShop(driver);
    await dataSource.transaction((manager) => manager.transaction((inner) => inner.count(User)));
    await users.count();
    await dataSource.transaction(() => Promise.reject(new Error('no'))).catch(() => {});
    const ids = lines.map(({ dbTransactionId }) => dbTransactionId);
    const [first, last] = [ids[0], ids.at(-1)];
    expect(ids).toEqual([...Array(5).fill(first), undefined, last, last]);
    expect(new Set([first, last, undefined]).size).toBe(3);
  });

  it("marks the query cache's statements, and leaves them out of a route's totals", async () => {
    const shop = await openShop(driver, {
      logger: { queryTotals: true },
      dataSource: { cache: true },
    });
    await shop.dataSource.queryResultCache.synchronize();
    shop.clear();
    for (const name of ['miss', 'hit'])
      await runJob(name, () => shop.users.find({ cache: 600_000 }));
    const statements = shop.linesOf('query');
    expect(statements.filter(({ queryCache }) => !queryCache)).toMatchObject([{ table: 'users' }]);
    const own = shop.linesOf('request summary').map((line) => line.queries - line.cacheQueries);
    expect(own).toEqual([1, 0]);
    await shop.dataSource.destroy();
    const totals = shop.linesOf('query totals').filter(({ operation }) => operation);
    expect(totals.filter(({ queryCache }) => !queryCache)).toMatchObject([{ table: 'users' }]);
    expect(shop.linesOf('route totals')).toMatchObject([
      { operation: 'miss', requests: 1, maxQueries: 1 },
      { operation: 'hit', requests: 1, maxQueries: 0 },
    ]);
  });
});

onEachServer((driver) => {
  it('tells apart parallel transactions, one of which waits for the pool', async () => {
    const { dataSource, linesOf } = await openShop(driver, { dataSource: { poolSize: 2 } });
    const transact = (n) => dataSource.transaction((manager) => manager.query(`SELECT 1 AS t${n}`));
    await runJob('three', () => Promise.all(range(3).map(transact)));
    const statements = linesOf('query');
    const groups = distinct(statements, 'dbTransactionId').map((id) =>
      statements.filter((line) => line.dbTransactionId === id).map(({ sql }) => sql),
    );
    expect(groups.sort()).toEqual(
      range(3).map((n) => ['START TRANSACTION', `SELECT ? AS t${n}`, 'COMMIT']),
    );
  });
});
