// Jest fails a spec during which a rejection goes unhandled.
import { SpanStatusCode } from '@opentelemetry/api';
import { runWithContext } from 'typeorm-tracing';
import { reservePort } from '../servers';
import {
  errorOf,
  here,
  idOf,
  inSpan,
  millisecondsOf,
  newDatabase,
  onCleanUp,
  onEachDriver,
  onEachServer,
  openShop,
  openSpans,
  parentOf,
  release,
  sleep,
  slowSql,
  span,
  spans,
  spanTree,
  until,
  useSdk,
  User,
} from '../support';
import { isStatementLine } from './requests';

useSdk();

const request = (id, fn) => runWithContext({ requestId: id }, () => inSpan(id, fn));

async function closedPort() {
  const { port, release: giveBack } = await reservePort();
  onCleanUp(giveBack);
  return port;
}

/** Gives a function that moves `performance.now()` on, by more than a busy machine ever would. */
function skippingClock() {
  const now = performance.now.bind(performance);
  let skippedMs = 0;
  const spy = jest.spyOn(performance, 'now').mockImplementation(() => now() + skippedMs);
  onCleanUp(() => spy.mockRestore());
  return (milliseconds: number) => void (skippedMs += milliseconds);
}

onEachServer((driver) => {
  it("puts B's wait for A's connection in B's trace, as a slow pool wait", async () => {
    const { dataSource, users, lines } = await openShop(driver, {
      logger: { slowThresholdMs: 400_000 },
      dataSource: { poolSize: 1 },
    });
    const skip = skippingClock();
    dataSource.subscribers.push({
      afterQuery: ({ query }) => (query === 'SELECT 1' ? skip(600_000) : undefined),
    });
    await Promise.all([
      request('A', () => dataSource.query('SELECT 1')),
      request('B', () => users.count()),
    ]);

    const waiter = span('SELECT users');
    expect(parentOf(waiter).name).toBe('B');
    expect(lines.filter(isStatementLine)).toMatchObject([
      { message: 'slow query', requestId: 'A' },
      { message: 'slow pool wait', level: 'warn', requestId: 'B', span_id: idOf(waiter) },
    ]);
    const [a, b] = lines.filter(isStatementLine);
    expect(a.durationMs - a.poolWaitMs).toBeGreaterThan(600_000);
    expect(b.poolWaitMs).toBeGreaterThan(600_000);
    expect(b.durationMs).toBeGreaterThan(b.poolWaitMs);
    expect(waiter.attributes['typeorm.pool.wait_ms']).toBe(b.poolWaitMs);
    expect(millisecondsOf(waiter)).toBeCloseTo(b.durationMs, 1);
  });

  it("charges a transaction's wait to its first statement alone", async () => {
    const { dataSource, lines } = await openShop(driver, { dataSource: { poolSize: 1 } });
    const holder = dataSource.createQueryRunner();
    await holder.connect();
    const waiting = dataSource.transaction((manager) => manager.count(User));
    const { master, pool } = dataSource.driver as any;
    await until(() => (master?.waitingCount ?? pool._connectionQueue.length) === 1);
    await sleep(60);
    await holder.release();
    await waiting;
    expect(lines[0].poolWaitMs).toBeGreaterThan(50);
    expect(lines.slice(1).map(({ poolWaitMs }) => poolWaitMs)).toEqual([0, 0]);
  });

  it('logs the slow wait of `runner.connect()`, and no quick one', async () => {
    const { dataSource, lines } = await openShop(driver, {
      logger: { slowThresholdMs: 400_000 },
      dataSource: { poolSize: 1 },
    });
    const skip = skippingClock();
    const [holder, waiter] = [dataSource.createQueryRunner(), dataSource.createQueryRunner()];
    await holder.connect();
    const caller = here(1);
    const connecting = request('B', () => waiter.connect());
    skip(600_000);
    await holder.release();
    await connecting;
    await waiter.release();
    expect(lines).toMatchObject([{ message: 'slow pool wait', requestId: 'B', caller }]);
    expect(lines[0].poolWaitMs).toBeGreaterThan(600_000);
  });

  it('fails what still waits for a connection when the DataSource is destroyed', async () => {
    const { dataSource, users, lines } = await openShop(driver, { dataSource: { poolSize: 1 } });
    await dataSource.createQueryRunner().connect();
    // pg would hand the holder's connection to the first in the queue.
    const { master, pool } = dataSource.driver as any;
    const queue = master?._pendingQueue ?? pool._connectionQueue;
    const calls = [
      () => users.count(),
      () => users.count(),
      () => users.update(1, { name: 'Ada' }),
      () => dataSource.transaction(async () => {}),
    ];
    for (const call of calls) call().catch(() => {});
    await until(() => queue.length === calls.length);
    await dataSource.destroy();
    await until(() => openSpans().length === 0, 5000);
    expect(span('update User').status.code).toBe(SpanStatusCode.ERROR);
    expect(lines.filter(({ sql }) => sql.startsWith('UPDATE'))).toMatchObject([
      { message: 'query failed' },
    ]);
  });

  describe('when the connection is refused', () => {
    /** `initialize()` needs a server, so the pool is turned to the closed port afterwards. */
    async function openRefused() {
      const shop = await openShop(driver);
      const holder = shop.dataSource.createQueryRunner();
      await holder.connect();
      const { master, pool } = shop.dataSource.driver as any;
      const port = await closedPort();
      if (pool) pool.config.connectionConfig.port = port;
      else {
        const url = Object.assign(new URL(master.options.connectionString), { port });
        Object.assign(master.options, { port, connectionString: url.href });
      }
      return { ...shop, holder };
    }

    it('gives a read one failed line and span', async () => {
      const { users, lines, holder } = await openRefused();
      const error = await errorOf(request('A', () => users.find()));
      await holder.release();
      expect(error.code).toBe('ECONNREFUSED');
      expect(lines.filter(isStatementLine)).toMatchObject([
        { message: 'query failed', requestId: 'A', error: { code: 'ECONNREFUSED' } },
      ]);
      expect(spanTree()).toEqual(['A', '  SELECT users']);
      expect(span('SELECT users').attributes['error.type']).toBe('ECONNREFUSED');
    });

    it('gives `runner.connect()` one line', async () => {
      const { dataSource, lines, holder } = await openRefused();
      await errorOf(request('A', () => dataSource.createQueryRunner().connect()));
      await holder.release();
      expect(lines).toMatchObject([
        { message: 'connection failed', requestId: 'A', error: { code: 'ECONNREFUSED' } },
      ]);
    });

    it.each([
      ['a save', ({ users }) => users.save({ email: 'new@example.com' })],
      ['an update', ({ users }) => users.update(1, { name: 'Ada' })],
      ['a transaction', ({ dataSource }) => dataSource.transaction(async () => {})],
      ['a stream', ({ users }) => users.createQueryBuilder().stream()],
      ['a page', ({ users }) => users.findAndCount({ relations: { orders: true }, take: 2 })],
    ])('marks every span of %s as failed, and logs it', async (_, call) => {
      const shop = await openRefused();
      expect((await errorOf(call(shop))).code).toBe('ECONNREFUSED');
      await shop.holder.release();
      expect(new Set(shop.lines.map(({ message }) => message))).toEqual(new Set(['query failed']));
      expect(new Set(spans().map(({ status }) => status.code))).toEqual(
        new Set([SpanStatusCode.ERROR]),
      );
    });

    it('lets initialize() fail as it would without the package', async () => {
      const database = await newDatabase(driver);
      database.url = Object.assign(new URL(database.url), { port: await closedPort() }).href;
      expect((await errorOf(openShop(driver, { database }))).code).toBe('ECONNREFUSED');
    });
  });

  it('gives a statement that the pool turns away one failed line and span', async () => {
    const { dataSource, users, lines } = await openShop(driver, { dataSource: { poolSize: 1 } });
    const holder = dataSource.createQueryRunner();
    await holder.connect();
    // pg's timeout would limit the opening of a connection too, and mysql2's queue has none.
    const { master, pool } = dataSource.driver as any;
    if (master) master.options.connectionTimeoutMillis = 30;
    else pool.config.waitForConnections = false;

    const error = await errorOf(request('B', () => users.find()));
    await holder.release();
    expect(error.message).toMatch(/timeout exceeded|No connections available/);
    expect(lines.filter(isStatementLine)).toMatchObject([
      { message: 'query failed', requestId: 'B', error: { message: error.message } },
    ]);
    if (driver === 'postgres') {
      expect(lines[0].error.code).toBe('POOL_TIMEOUT');
      expect(span('SELECT users').attributes['error.type']).toBe('POOL_TIMEOUT');
    }
    expect(lines[0].poolWaitMs).toBeGreaterThan(master ? 25 : 0);
    expect(spanTree()).toEqual(['B', '  SELECT users']);
    expect(span('SELECT users').status.code).toBe(SpanStatusCode.ERROR);
  });
});

onEachDriver(
  (driver) => {
    describe("with mysql2's enableQueryTimeout", () => {
      it('kills no query for being over the slow threshold', async () => {
        const { dataSource, lines } = await openShop(driver, {
          logger: { slowThresholdMs: 10 },
          dataSource: { enableQueryTimeout: true },
        });
        expect(await dataSource.query(slowSql(driver, 100))).toHaveLength(1);
        expect(lines.filter(isStatementLine)).toMatchObject([{ message: 'slow query' }]);
      });

      // The oldest TypeORM does not have the option.
      (release === 'oldest' ? it.skip : it)(
        'logs a query that timed out once, as failed',
        async () => {
          const database = await newDatabase(driver);
          const { dataSource, lines } = await openShop(driver, {
            database,
            logger: { slowThresholdMs: 10 },
            dataSource: { enableQueryTimeout: true },
          });
          // A sleep could end before a stalled process gets to its timer.
          const takeLock = 'SELECT GET_LOCK(DATABASE(), 600)';
          const holder = await openShop(driver, { database, logger: false, subscriber: false });
          await holder.dataSource.query(takeLock);
          // Set only now, so that it cannot cut short the statements that open the shop.
          Object.assign(dataSource.driver.options, { maxQueryExecutionTime: 30 });
          const error = await errorOf(request('A', () => dataSource.query(takeLock)));
          const { code } = error.driverError;
          expect(code).toBe('PROTOCOL_SEQUENCE_TIMEOUT');
          await holder.dataSource.destroy();
          await dataSource.destroy();
          expect(lines.filter(isStatementLine)).toMatchObject([
            { message: 'query failed', requestId: 'A', error: { code } },
          ]);
          expect(span('SELECT').attributes['error.type']).toBe(code);
        },
      );
    });
  },
  ['mariadb', 'mysql'],
);
