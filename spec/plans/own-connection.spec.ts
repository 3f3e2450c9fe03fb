import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { captureQueries } from 'typeorm-tracing/testing';
import {
  isMysqlFamily,
  newDatabase,
  onCleanUp,
  onEachDriver,
  onEachServer,
  openShop,
  range,
  release,
  sleep,
  takeWarnings,
  until,
} from '../support';
import { addOrders, asAccount, AT_ONCE, countOf, openExplained, openPlain } from './support';

const explained = (read: () => Promise<unknown>) => captureQueries(read, { explain: true });
const OTHER_SESSION = expect.stringContaining('has changed its search_path, role or database');
const NO_ROOM = expect.stringContaining('leaves no room');

/** Stands before the database. While `isClosed`, it takes new connections and leaves them waiting. */
async function gateTo(database) {
  const url = new URL(database.url);
  const [host, port] = [url.hostname, Number(url.port)];
  const sockets = new Set<Socket>();
  const waiting: (() => void)[] = [];
  const gate = {
    database,
    isClosed: false,
    arrivals: 0,
    sockets,
    open() {
      gate.isClosed = false;
      for (const pass of waiting.splice(0)) pass();
    },
  };
  const server = createServer({ noDelay: true }, (socket) => {
    gate.arrivals += 1;
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
    const pass = () => {
      const onward = connect({ host, port, noDelay: true }).on('error', () => socket.destroy());
      socket
        .on('close', () => onward.destroy())
        .pipe(onward)
        .pipe(socket);
    };
    if (gate.isClosed) waiting.push(pass);
    else pass();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onCleanUp(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  url.port = String((server.address() as AddressInfo).port);
  gate.database = { ...database, url: url.href };
  return gate;
}

onEachServer((driver) => {
  const isMysql = isMysqlFamily(driver);

  it('keeps a script on the connection that has its settings', async () => {
    const { dataSource, linesOf } = await openExplained(driver);
    await addOrders(dataSource);
    if (!isMysql) await dataSource.query('CREATE SCHEMA acme CREATE TABLE tags (label text)');
    await dataSource.query(isMysql ? `SET time_zone = '+05:00'` : 'SET search_path TO acme');
    for (let run = 0; run < 100; run++) {
      await dataSource.query(`SELECT id FROM ${isMysql ? '' : 'public.'}orders WHERE total = 2000`);
      await sleep(1);
      await dataSource.query(`INSERT INTO tags (label) VALUES (${isMysql ? '@@time_zone' : `''`})`);
    }
    await until(() => linesOf('missing index').length > 0);
    const right = isMysql ? `tags WHERE label = '+05:00'` : 'acme.tags';
    expect(await countOf(dataSource, right)).toBe(100);
  });

  it('opens one connection for each plan, and closes it', async () => {
    const gate = await gateTo(await newDatabase(driver));
    const { users, orders } = await openShop(driver, { database: gate.database });
    const before = gate.arrivals;
    await explained(async () => [await users.count(), await orders.count()]);
    expect(gate.arrivals - before).toBe(2);
    await until(() => gate.sockets.size === before);
  });

  it('lets destroy() return while the server answers no new connection', async () => {
    const gate = await gateTo(await newDatabase(driver));
    const { dataSource, users } = await openShop(driver, {
      database: gate.database,
      logger: { explain: { ...AT_ONCE, timeoutMs: 1e9 } },
      cold: true,
    });
    gate.isClosed = true;
    const before = gate.arrivals;
    await users.count();
    await until(() => gate.arrivals > before);
    expect(await users.count()).toBe(6);
    await dataSource.destroy();
    for (const socket of gate.sockets) socket.resume();
    await until(() => gate.sockets.size === 0);
  });

  it('stops if its first connection gets no answer, so that no later call waits', async () => {
    const gate = await gateTo(await newDatabase(driver));
    const { users, orders } = await openShop(driver, {
      database: gate.database,
      logger: { explain: { ...AT_ONCE, timeoutMs: 20 } },
      cold: true,
    });
    gate.isClosed = true;
    const before = gate.arrivals;
    await users.count();
    const warnings = [];
    await until(() => warnings.push(...takeWarnings()) > 0);
    await explained(() => orders.count());
    expect([...warnings, ...takeWarnings()]).toEqual([expect.stringContaining('has stopped')]);
    expect(gate.arrivals - before).toBe(1);
  });

  describe('where the limit on connections', () => {
    async function openLimited(limit: number) {
      const gate = await gateTo(await asAccount(await newDatabase(driver), limit));
      const options = { database: gate.database, dataSource: { poolSize: 4 } };
      const shop = await openShop(driver, options);
      /** Has all four of the pool's connections at once. */
      const fillPool = async () => {
        const runners = range(4).map(() => shop.dataSource.createQueryRunner());
        await Promise.all(runners.map((runner) => runner.query('SELECT 1')));
        await Promise.all(runners.map((runner) => runner.release()));
      };
      return { ...shop, gate, fillPool };
    }

    it.each(['is full', 'may yet grow'])(
      'is the size of a pool that %s, stops with one warning',
      async (state) => {
        const { users, orders, gate, fillPool } = await openLimited(4);
        if (state === 'is full') await fillPool();
        const before = gate.arrivals;
        const queries = await explained(async () => [await users.count(), await orders.count()]);
        expect(queries.map(({ plan }) => plan)).toEqual([undefined, undefined]);
        expect(gate.arrivals - before).toBe(1);
        expect(takeWarnings()).toEqual([NO_ROOM]);
        await fillPool();
      },
    );

    it('is the size of a pool that grows just then, fails no call', async () => {
      const { users, gate, fillPool } = await openLimited(4);
      gate.isClosed = true;
      const before = gate.arrivals;
      const explaining = explained(() => users.count());
      await until(() => gate.arrivals > before);
      const filling = fillPool();
      await until(() => gate.arrivals >= before + 3);
      gate.open();
      await Promise.all([filling, explaining]);
      expect(takeWarnings()).toEqual([NO_ROOM]);
    });

    it('is one more than the pool, gives plans', async () => {
      const { users, orders, fillPool } = await openLimited(5);
      const read = async () => [await users.count(), await orders.count()];
      for (let run = 0; run < 2; run++) {
        const [queries] = await Promise.all([explained(read), fillPool()]);
        expect(queries.filter(({ plan }) => plan)).toHaveLength(2);
      }
    });
  });

  it('advises only on tables that have their schema, once a name may mean another', async () => {
    const database = await newDatabase(driver);
    const admin = await openPlain(database);
    await addOrders(admin);
    const schema = isMysql ? new URL(database.url).pathname.slice(1) : 'public';
    const changes = isMysql
      ? [[`USE ${schema}`], ['/* tenant */ set role NONE']]
      : [
          ['SET search_path TO public'],
          ['BEGIN; set local "search_path" = public; COMMIT'],
          [`SET SCHEMA 'public'`],
          ['SET ROLE NONE'],
          ['SET SESSION AUTHORIZATION DEFAULT'],
          [`SELECT set_config('search_path', 'public', false)`],
          ['SELECT set_config($1, $2, true)', ['search_path', 'public']],
        ];
    for (const [sql, parameters] of changes as [string, unknown[]?][]) {
      const { dataSource } = await openShop(driver, { database, logger: false, cold: true });
      const adviceOn = async (table) =>
        (await explained(() => dataSource.query(`SELECT * FROM ${table} WHERE total = 2000`)))
          .findings;
      await dataSource.query(sql, parameters);
      expect([await adviceOn('orders'), await adviceOn('orders o')]).toEqual([[], []]);
      expect(takeWarnings()).toEqual([OTHER_SESSION]);
      expect(await adviceOn(`${schema}.orders`)).toMatchObject([{ entity: 'Order' }]);
      await dataSource.destroy();
    }
  });

  it('takes no other SET for a change of names', async () => {
    const { dataSource, orders } = await openShop(driver);
    await addOrders(dataSource);
    await dataSource.query('CREATE TABLE members (role varchar(40))');
    await dataSource.query(`UPDATE members SET role = '; SET search_path TO acme'`);
    await dataSource.query(isMysql ? `SET @role = 1` : `SELECT set_config('app.role', 'a', false)`);
    expect((await explained(() => orders.findBy({ total: 2000 }))).findings).toHaveLength(1);
  });
});

onEachDriver(
  (driver) => {
    it("gives no advice from another schema's table after SET LOCAL", async () => {
      const { dataSource } = await openShop(driver);
      await addOrders(dataSource);
      await dataSource.query(`CREATE SCHEMA acme; CREATE TABLE acme.orders AS TABLE orders;
        CREATE INDEX ON acme.orders (total)`);
      const queries = await explained(() =>
        dataSource.transaction(async (manager) => {
          await manager.query('SET LOCAL search_path TO acme');
          await manager.query('SELECT * FROM orders WHERE total = 2000');
        }),
      );
      expect([queries.findings, takeWarnings()]).toEqual([[], [OTHER_SESSION]]);
    });

    it.each([
      [`current_setting('app.tenant', true)`, /hidden from it by row-level security/],
      [`current_setting('app.tenant')`, /unrecognized configuration parameter/],
    ])('says once that a policy on %s hides the rows', async (setting, words) => {
      const database = await newDatabase(driver);
      const admin = await openPlain(database);
      await addOrders(admin);
      await admin.query(`ALTER TABLE orders ENABLE ROW LEVEL SECURITY;
        CREATE POLICY tenant ON orders USING (coalesce("userId", 0)::text = ${setting})`);
      const { dataSource, orders } = await openShop(driver, {
        database: await asAccount(database),
      });
      await dataSource.query(`SET app.tenant = '0'`);
      const queries = await explained(async () => {
        expect(await orders.findBy({ total: 2000 })).toHaveLength(1);
        expect(await orders.countBy({ total: 2000 })).toBe(1);
      });
      expect([queries.findings, takeWarnings()]).toEqual([[], [expect.stringMatching(words)]]);
    });

    it("connects with the pool's settings, and runs its onConnect", async () => {
      const database = await newDatabase(driver);
      const admin = await openPlain(database);
      await addOrders(admin);
      await admin.query('CREATE SCHEMA acme; ALTER TABLE orders SET SCHEMA acme');
      for (const extra of [
        { options: '-c search_path=acme' },
        { onConnect: (client) => client.query('SET search_path TO acme') },
      ]) {
        const { orders } = await openShop(driver, { database, dataSource: { extra } });
        expect((await explained(() => orders.findBy({ total: 2000 }))).findings).toHaveLength(1);
      }
    });
  },
  ['postgres'],
);

onEachDriver(
  (driver) => {
    it('gives advice with the `mysql` package, and closes its connection', async () => {
      const gate = await gateTo(await newDatabase(driver));
      const { dataSource, orders } = await openShop(driver, {
        database: gate.database,
        dataSource: { driver: require('mysql-package'), connectorPackage: 'mysql' },
      });
      await addOrders(dataSource);
      const before = gate.arrivals;
      expect((await explained(() => orders.findBy({ total: 2000 }))).findings).toHaveLength(1);
      expect(gate.arrivals - before).toBe(1);
      await until(() => gate.sockets.size === before);
    });
  },
  // TypeORM 1.x works with mysql2 only.
  release === '1' ? ['none'] : ['mysql', 'mariadb'],
);
