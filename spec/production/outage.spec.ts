import { SpanStatusCode } from '@opentelemetry/api';
import { DataSource } from 'typeorm';
import { startServer } from '../servers';
import {
  closeLater,
  newDatabase,
  onEachServer,
  openShop,
  Order,
  slowSql,
  spans,
  until,
  useSdk,
} from '../support';
import { expectOwnTelemetry, isStatementLine, runRequests, STORES } from './requests';

useSdk();

const MYSQL_SLEEPERS = `SELECT id FROM information_schema.processlist WHERE db = DATABASE() AND state = 'User sleep'`;
const SLEEPERS = {
  postgres: `SELECT pid AS id FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'`,
  mariadb: MYSQL_SLEEPERS,
  mysql: MYSQL_SLEEPERS,
};
const OWN_ID = {
  postgres: 'pg_backend_pid()',
  mariadb: 'CONNECTION_ID()',
  mysql: 'CONNECTION_ID()',
};
const kill = (driver, admin, id) =>
  admin.query(driver === 'postgres' ? `SELECT pg_terminate_backend(${id})` : `KILL ${id}`);

onEachServer((driver) => {
  let server;
  beforeAll(async () => {
    server = await startServer(driver);
  });
  afterAll(() => server?.stop());

  const open = async (store) => {
    const { options, run } = STORES[store]();
    const database = await newDatabase(driver, server.url);
    const shop = await openShop(driver, { database, logger: options, dataSource: { poolSize: 2 } });
    const admin = await closeLater(new DataSource({ ...database, poolSize: 1 })).initialize();
    return { ...shop, admin, run };
  };

  describe.each([
    ['the server restarts', 'its own store'],
    ['the server restarts', 'cls-hooked'],
    ['both connections are killed', 'its own store'],
    ['both connections are killed', 'cls-hooked'],
  ])('when %s, with %s', (outage, store) => {
    it('keeps 1,000 requests apart, one in mid-query and one in mid-transaction', async () => {
      const { dataSource, admin, run, lines, users } = await open(store);
      let resume, idleId;
      const resumed = new Promise((resolve) => (resume = resolve));

      const running = runRequests(run, async ({ id, number, noted }) => {
        if (number === 300) return noted(dataSource.query(`${slowSql(driver, 60_000)} AS ${id}`));
        if (number % 20 !== 1) {
          await noted(dataSource.query(`SELECT 1 AS ${id}`));
          // This one queues behind the transactions, so it is waiting when the outage comes.
          return noted(dataSource.query(`SELECT 2 AS ${id}`));
        }
        return dataSource.transaction(async (manager) => {
          await manager.insert(Order, { total: 1000 + number });
          const [row] = await noted(manager.query(`SELECT ${OWN_ID[driver]} AS ${id}`));
          if (number !== 301) return;
          idleId = row[id];
          await resumed;
          await noted(manager.createQueryBuilder(Order, id).getMany());
        });
      });
      await until(async () => idleId && (await admin.query(SLEEPERS[driver])).length === 1);
      expect(spans(/^req_/).length).toBeLessThan(100);
      if (outage === 'the server restarts') await server.restart();
      else {
        const [sleeper] = await admin.query(SLEEPERS[driver]);
        for (const id of [sleeper.id, idleId]) await kill(driver, admin, id);
        await until(() => spans('req_999').length === 1);
      }
      resume();
      const requests = await running;

      expectOwnTelemetry(requests, lines);
      expect([requests[300].failures, requests[301].failures]).toEqual([[true], [false, true]]);
      const transactions = spans('transaction');
      expect(transactions).toHaveLength(50);
      const broken = transactions.find(({ attributes }) => attributes['request.id'] === 'req_301');
      expect(broken.status.code).toBe(SpanStatusCode.ERROR);
      const committed = transactions
        .filter(({ attributes }) => attributes['typeorm.transaction.outcome'] === 'commit')
        .map(({ attributes }) => 1000 + Number(String(attributes['request.id']).slice(4)));
      const stored = await dataSource.query('SELECT total FROM orders WHERE total > 1000');
      expect(committed.sort()).toEqual(stored.map(({ total }) => total).sort());
      expect(await users.count()).toBe(6);
    });
  });

  // pg's pool reports the loss in the context that opened the socket.
  it('blames no request for an idle connection that is lost', async () => {
    const { dataSource, admin, run, lines, clear } = await open('its own store');
    // Two at once, so that one of the connections is opened by a request.
    const rows = await run({ requestId: 'long gone' }, () =>
      Promise.all([1, 2].map(() => dataSource.query(`SELECT ${OWN_ID[driver]} AS id`))),
    );
    clear();
    for (const [{ id }] of rows) await kill(driver, admin, id);
    const { master, pool } = dataSource.driver as any;
    await until(() => (master?.totalCount ?? pool._allConnections.length) === 0);
    // mysql2's pool says nothing of it.
    if (driver === 'postgres') {
      expect(lines).toContainEqual(expect.objectContaining({ message: 'typeorm', level: 'warn' }));
    }
    expect(lines.filter((line) => isStatementLine(line) || line.requestId)).toEqual([]);
  });
});
