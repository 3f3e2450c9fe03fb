import { SpanStatusCode } from '@opentelemetry/api';
import { createNamespace, destroyNamespace } from 'cls-hooked';
import { once } from 'node:events';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { runWithContext } from 'typeorm-tracing';
import {
  errorOf,
  here,
  inSpan,
  onEachDriver,
  onEachServer,
  openShop,
  openSpans,
  parentOf,
  sleep,
  spans,
  until,
  useSdk,
} from '../support';

useSdk();

const manyRows = (driver: string) =>
  driver === 'postgres'
    ? 'SELECT n FROM generate_series(1, 5000) n'
    : `WITH RECURSIVE s (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM s WHERE i < 99)
       SELECT a.i * 100 + b.i + 1 AS n FROM s a, s b WHERE a.i < 50 ORDER BY n`;

async function drain(stream) {
  const rows = [];
  for await (const row of stream) rows.push(row);
  return rows;
}

/** Takes one row, and never asks for the next. */
function stalledResponse() {
  const response = new Writable({ objectMode: true, write: () => void response.emit('row') });
  return response;
}

onEachServer((driver) => {
  it('gives a stream one line and one span, which end with it', async () => {
    const { users, linesOf } = await openShop(driver);
    const caller = here(2);
    const stream = await runWithContext({ requestId: 'export' }, () =>
      users.createQueryBuilder().stream(),
    );
    expect(linesOf('query')).toEqual([]);
    expect(openSpans()).toEqual(['SELECT users']);
    expect(await drain(stream)).toHaveLength(6);
    expect(linesOf('query')).toMatchObject([
      { table: 'users', rows: 6, requestId: 'export', caller },
    ]);
    expect(spans().map(({ attributes }) => attributes['db.response.returned_rows'])).toEqual([6]);
  });

  it("runs a stream's listeners in its own request, not in the one that opened the socket", async () => {
    const store = createNamespace('streams');
    const { dataSource, linesOf } = await openShop(driver, { logger: { context: store } });
    const request = (requestId, fn) =>
      store.runPromise(() => {
        store.set('requestId', requestId);
        return runWithContext({}, () => inSpan(requestId, fn));
      });
    // The pool's first connection is older than any request, so it is kept out of the way.
    const holder = dataSource.createQueryRunner();
    await holder.connect();
    await request('A', () => dataSource.query('SELECT 1 AS opening'));

    await request('B', async () => {
      const runner = dataSource.createQueryRunner();
      const stream = await runner.stream('SELECT 1 AS streamed');
      const started = [];
      stream.on('data', () => started.push(dataSource.query('SELECT * FROM users')));
      stream.on('end', () => started.push(dataSource.query('SELECT * FROM orders')));
      await once(stream, 'end');
      await Promise.all([...started, runner.release()]);
    });
    await holder.release();
    destroyNamespace('streams');
    expect(linesOf('query').map(({ requestId }) => requestId)).toEqual(['A', 'B', 'B', 'B']);
    expect(spans(/users|orders/).map((each) => parentOf(each).name)).toEqual(['B', 'B']);
  });

  it('fails them when the stream fails', async () => {
    const { dataSource, lines } = await openShop(driver);
    const stream = await dataSource.createQueryBuilder().select('n').from('missing', 'm').stream();
    await errorOf(drain(stream));
    expect(lines).toMatchObject([
      { message: 'query failed', error: { code: driver === 'postgres' ? '42P01' : '1146' } },
    ]);
    expect(spans().map(({ status }) => status.code)).toEqual([SpanStatusCode.ERROR]);
  });

  it.each(['break', 'destroy'])('ends them without a failure on an early %s', async (how) => {
    const { dataSource, lines } = await openShop(driver);
    const runner = dataSource.createQueryRunner();
    const stream = await runner.stream(manyRows(driver));
    if (how === 'break') {
      for await (const row of stream) if (row) break;
    } else {
      await once(stream, 'readable');
      stream.destroy();
    }
    await until(() => lines.length > 0);
    expect(lines).toMatchObject([{ message: 'query' }]);
    expect(lines[0].rows).toBeLessThan(5000);
    expect(spans().map(({ status }) => status.code)).toEqual([SpanStatusCode.UNSET]);
    await runner.release();
  });

  it('ends them when the runner of a stream that nobody reads is released', async () => {
    const { dataSource, lines } = await openShop(driver);
    const runner = dataSource.createQueryRunner();
    const stream = await runner.stream('SELECT 1');
    await runner.release();
    await until(() => lines.length > 0);
    expect(openSpans()).toEqual([]);
    stream.destroy();
  });

  it('ends them when the runner of a stream whose reader has gone is released', async () => {
    const { dataSource, lines } = await openShop(driver);
    const runner = dataSource.createQueryRunner();
    const stream = await runner.stream(manyRows(driver));
    const response = stalledResponse();
    stream.pipe(response);
    await once(response, 'row');
    response.destroy();
    await once(response, 'close');
    await runner.release();
    await until(() => lines.length > 0);
    expect(lines).toMatchObject([{ message: 'query' }]);
    stream.destroy();
  });

  it('takes a pipeline whose destination closes for an early close', async () => {
    const { dataSource, lines } = await openShop(driver);
    const runner = dataSource.createQueryRunner();
    const response = stalledResponse().once('row', () => response.destroy());
    const error = await errorOf(pipeline(await runner.stream(manyRows(driver)), response));
    expect(error.code).toBe('ERR_STREAM_PREMATURE_CLOSE');
    await until(() => lines.length > 0);
    expect(lines).toMatchObject([{ message: 'query' }]);
    await runner.release();
  });

  it("leaves the stream's back-pressure and its error handling alone", async () => {
    const stateOf = async (options) => {
      const { dataSource } = await openShop(driver, options);
      const runner = dataSource.createQueryRunner();
      const stream = await runner.stream(manyRows(driver));
      await sleep(20);
      const state = [
        stream.readableFlowing,
        stream.listenerCount('data'),
        stream.listenerCount('error'),
      ];
      expect(stream.readableLength).toBeLessThanOrEqual(stream.readableHighWaterMark);
      expect(await drain(stream)).toHaveLength(5000);
      await runner.release();
      return state;
    };
    expect(await stateOf({})).toEqual(await stateOf({ logger: false, subscriber: false }));
  });
});

onEachDriver(
  (driver) => {
    it('fails a paused stream whose connection is killed', async () => {
      const { dataSource, linesOf } = await openShop(driver);
      const runner = dataSource.createQueryRunner();
      const [{ pid }] = await runner.query('SELECT pg_backend_pid() AS pid');
      const stream = await runner.stream(manyRows(driver));
      const response = stalledResponse();
      stream.on('error', () => {}).pipe(response);
      await until(() => stream.isPaused() && stream.readableLength > 0);
      await dataSource.query('SELECT pg_terminate_backend($1)', [pid]);
      await until(() => linesOf('query failed').length > 0);
      expect(openSpans()).toEqual([]);
    });
  },
  ['postgres'],
);

onEachDriver(
  (driver) => {
    it.each(['the server', 'the application'])(
      'fails a stream that is being read, once, when %s cuts its connection',
      async (who) => {
        const { dataSource, linesOf } = await openShop(driver);
        const runner = dataSource.createQueryRunner();
        const connection = await runner.connect();
        const stream = await runner.stream('SELECT SLEEP(100)');
        stream.on('error', () => {}).on('data', () => {});
        if (who === 'the server') await dataSource.query(`KILL ${connection.threadId}`);
        else connection.stream.destroy();
        await until(() => connection.stream.destroyed);
        await runner.release();
        await until(() => openSpans().length === 0, 20_000);
        stream.destroy();
        await once(stream, 'close');
        expect(linesOf('query failed')).toMatchObject([{ sql: 'SELECT SLEEP(?)' }]);
      },
    );
  },
  ['mariadb', 'mysql'],
);

onEachDriver(
  (driver) => {
    it('records that the driver has no streams as a failed statement', async () => {
      const { users, lines } = await openShop(driver);
      await expect(users.createQueryBuilder().stream()).rejects.toThrow('not supported');
      expect(lines).toMatchObject([{ message: 'query failed', table: 'users' }]);
    });
  },
  ['sqlite', 'better-sqlite3', 'sqljs'],
);
