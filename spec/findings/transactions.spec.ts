import {
  addTransactionalDataSource,
  deleteDataSourceByName,
  initializeTransactionalContext,
  Propagation,
  runInTransaction,
  StorageDriver,
} from 'typeorm-transactional';
import { runJob, runWithContext } from 'typeorm-tracing';
import {
  entities,
  errorOf,
  here,
  newDatabase,
  onCleanUp,
  onEachDriver,
  onEachServer,
  openShop,
  Order,
  range,
  sleep,
  slowSql,
  until,
  User,
} from '../support';
import { findingsOf } from './findings-of';
import { gate } from './gate';
import { idle } from './idle';

initializeTransactionalContext({ storageDriver: StorageDriver.AUTO });

describe('escapedTransaction', () => {
  onEachServer((driver) => {
    it('names a write that survives the rollback, and the manager takes it back', async () => {
      const { dataSource, orders, linesOf } = await openShop(driver);
      const fail = async (repositoryOf) => {
        const attempt = dataSource.transaction(async (manager) => {
          await repositoryOf(manager).save({ id: 1, total: 1 + (await manager.count(Order)) });
          throw new Error('declined');
        });
        await errorOf(attempt);
        return (await orders.findOneBy({ id: 1 })).total;
      };
      expect(await fail(() => orders)).toBe(13);
      expect(linesOf('query outside transaction')).toMatchObject([
        {
          finding: 'escapedTransaction',
          caller: here(-10),
          transactionCaller: here(-12),
          sql: expect.stringMatching(/^UPDATE/),
          dbTimeMs: expect.any(Number),
          hint: expect.stringContaining('`manager.getRepository(Order)`'),
        },
      ]);
      await orders.update(1, { total: 10 });
      const followHint = async () =>
        expect(await fail((manager) => manager.getRepository(Order))).toBe(10);
      expect(await findingsOf(followHint)).toEqual([]);
    });

    it('gives one finding for each call, also for a save that writes nothing', async () => {
      const { dataSource, users, orders } = await openShop(driver);
      const found = await findingsOf(() =>
        dataSource.transaction(async (manager) => {
          await users.findAndCount({ relations: { orders: true }, take: 2 });
          await dataSource.query('SELECT 1');
          await manager.transaction(() => users.createQueryBuilder().getCount());
          await orders.save({ id: 1, total: 10 });
        }),
      );
      expect(found.map(({ hint }) => /`(.+?)`/.exec(hint)[1])).toEqual([
        'manager.getRepository(User)',
        'manager.query(sql, parameters)',
        'builder.setQueryRunner(manager.queryRunner)',
        'manager.getRepository(Order)',
      ]);
      expect(found[3].sql).toMatch(/^SELECT/);
    });

    it('leaves alone what is in the transaction, has its own, or is not of its callback', async () => {
      const { dataSource, users, lines } = await openShop(driver);
      const other = await openShop(driver);
      const [started, done] = [gate(), gate()];
      let later;
      const beside = started.opened.then(() => runWithContext({}, () => users.find()));
      await dataSource.transaction(async (manager) => {
        started.open();
        await beside;
        await manager.getRepository(User).update(1, { name: 'a' });
        await manager.transaction((savepoint) => savepoint.count(User));
        await dataSource.transaction(async (own) => [
          await own.count(User),
          await manager.count(User),
        ]);
        const runner = dataSource.createQueryRunner();
        await runner.startTransaction();
        await runner.manager.save(Order, { total: 1 });
        await runner.commitTransaction();
        await runner.release();
        await other.users.count();
        await runJob('audit', () => users.count());
        later = done.opened.then(() => users.count());
      });
      done.open();
      await later;
      expect([...lines, ...other.lines].filter(({ finding }) => finding)).toEqual([]);
    });

    it("leaves alone typeorm-transactional's repositories, and its REQUIRES_NEW", async () => {
      const { dataSource, users } = await openShop(driver);
      addTransactionalDataSource(dataSource);
      onCleanUp(() => deleteDataSourceByName('default'));
      const work = async () => {
        await users.update(1, { name: 'a' });
        await dataSource.query('SELECT 1');
        await runInTransaction(() => users.save({ id: 2, name: 'b' }), {
          propagation: Propagation.REQUIRES_NEW,
        });
      };
      expect(await findingsOf(() => runInTransaction(work))).toEqual([]);
    });

    it('leaves alone a read from a replica, which has a pool of its own', async () => {
      const { url } = await newDatabase(driver);
      const database = {
        type: driver,
        entities,
        replication: { master: { url }, slaves: [{ url }] },
      };
      const { dataSource, users } = await openShop(driver, { database });
      const found = await findingsOf(() =>
        dataSource.transaction(async () => [
          await users.count(),
          await users.update(1, { name: 'a' }),
        ]),
      );
      expect(found).toMatchObject([{ sql: expect.stringMatching(/^UPDATE/) }]);
    });
  });

  onEachDriver(
    (driver) =>
      it('is silent where all share one connection, and so the transaction', async () => {
        const { dataSource, users } = await openShop(driver);
        const work = () => dataSource.transaction(() => users.update(1, { name: 'a' }));
        expect(await findingsOf(work)).toEqual([]);
      }),
    ['sqlite', 'better-sqlite3', 'sqljs'],
  );
});

describe('idleTransaction', () => {
  const options = { logger: { findings: { idleTransaction: { idleMs: 200 } } } };
  const WAIT_MS = 220;
  function compute(milliseconds: number) {
    for (const end = performance.now() + milliseconds; performance.now() < end;);
  }
  // A machine that stalls can open a gap anywhere, so these look only at the one that they make.
  const across = (findings, sql: RegExp) => findings.filter((each) => sql.test(each.sql));

  onEachDriver((driver) => {
    it('names the calls on both sides of the gap, and is gone once the wait comes first', async () => {
      const { dataSource, orders, linesOf } = await openShop(driver, {
        logger: { findings: true },
      });
      await dataSource.transaction(async (manager) => {
        await manager.update(Order, 1, { total: 1 });
        await idle(520);
        await manager.count(Order);
      });
      const [line] = across(linesOf('idle transaction'), /^UPDATE/);
      expect(line).toMatchObject({
        finding: 'idleTransaction',
        caller: here(-7),
        nextCaller: here(-6),
      });
      expect(line.idleMs).toBeGreaterThanOrEqual(500);
      const followHint = async () => {
        await idle(520);
        await dataSource.transaction((manager) => manager.update(Order, 1, { total: 2 }));
      };
      expect(await findingsOf(followHint)).toEqual([]);
      expect(await orders.findOneBy({ id: 1 })).toMatchObject({ total: 2 });
    });

    it('sees a hook that waits inside a save', async () => {
      const { dataSource, orders } = await openShop(driver, options);
      dataSource.subscribers.push({ afterInsert: () => idle(500) });
      expect(await findingsOf(() => orders.save({ total: 1 }))).toMatchObject([
        { kind: 'idleTransaction' },
      ]);
    });

    it('leaves alone a wait during which nothing is locked', async () => {
      const { dataSource, orders } = await openShop(driver, options);
      const waitAfter = (work) =>
        dataSource.transaction((manager) => work(manager).then(() => idle(WAIT_MS)));
      const found = await findingsOf(async () => {
        await waitAfter(async () => {});
        await waitAfter((manager) => manager.count(Order));
        await waitAfter((manager) => manager.update(Order, 999, { total: 1 }));
        await orders.update(1, { total: 1 });
        await idle(WAIT_MS);
        await orders.count();
      });
      expect(found).toEqual([]);
    });

    it('does not blame a transaction for a job that blocks the event loop', async () => {
      const { dataSource } = await openShop(driver, { logger: { findings: true } });
      const found = await findingsOf(() =>
        dataSource.transaction(async (manager) => {
          await manager.update(Order, 1, { total: 1 });
          setTimeout(() => runJob('report', () => compute(600)));
          await sleep(5);
        }),
      );
      expect(found).toEqual([]);
    });

    it('sees a wait in a process that is never idle', async () => {
      const { dataSource } = await openShop(driver, options);
      const found = await findingsOf(() =>
        dataSource.transaction(async (manager) => {
          await manager.update(Order, 1, { total: 1 });
          // By turns, since a stall of the machine looks like a block.
          for (let turns = 0; turns < 400; turns += 1) {
            await new Promise(setImmediate);
            compute(1);
          }
        }),
      );
      expect(found).toMatchObject([{ kind: 'idleTransaction' }]);
    });

    it('leaves a migration alone', async () => {
      class Wait1700000000000 {
        up = ({ manager }) => manager.update(Order, 1, { total: 1 }).then(() => idle(WAIT_MS));
        down() {}
      }
      const { dataSource } = await openShop(driver, {
        ...options,
        dataSource: { migrations: [Wait1700000000000] },
      });
      expect(await findingsOf(() => dataSource.runMigrations())).toEqual([]);
    });
  });

  onEachServer((driver) =>
    it('leaves alone a worker that holds the row which it claimed', async () => {
      const { dataSource } = await openShop(driver, options);
      const work = async (manager) => {
        await manager.query('SELECT id FROM orders LIMIT 1 FOR UPDATE SKIP LOCKED');
        await manager.update(Order, 1, { total: 1 });
        await idle(WAIT_MS);
      };
      expect(await findingsOf(() => dataSource.transaction(work))).toEqual([]);
    }),
  );

  onEachServer((driver) =>
    it('blames the request that holds a lock, and not the one that waits for it', async () => {
      const { dataSource, linesOf } = await openShop(driver, options);
      const runner = dataSource.createQueryRunner();
      const lock = { mode: 'pessimistic_write' as const };
      await runWithContext({ requestId: 'holder' }, async () => {
        await runner.startTransaction();
        await runner.manager.findOne(Order, { where: { id: 1 }, lock });
      });
      const waiter = runWithContext({ requestId: 'waiter' }, () =>
        dataSource.transaction(async (manager) => {
          await manager.update(Order, 2, { total: 1 });
          await manager.update(Order, 1, { total: 1 });
        }),
      );
      await idle(WAIT_MS);
      await runner.commitTransaction();
      await runner.release();
      await waiter;
      expect(linesOf('idle transaction')).toMatchObject([{ requestId: 'holder' }]);
    }),
  );
});

describe('poolExhausted', () => {
  onEachServer((driver) => {
    async function openSmall(waitMs = 50) {
      const findings = { poolExhausted: { waitMs }, idleTransaction: false, repeatAfterMs: 0 };
      const shop = await openShop(driver, { logger: { findings }, dataSource: { poolSize: 2 } });
      return { ...shop, warnings: () => shop.linesOf('pool exhausted') };
    }

    /** Runs `inside` once both connections are in a transaction. */
    const BEGIN_LINE = here(5);
    function fill({ dataSource }, inside) {
      const full = gate();
      let count = 0;
      return range(2).map(() =>
        dataSource.transaction(async (manager) => {
          if (++count === 2) full.open();
          await full.opened;
          await inside(manager);
        }),
      );
    }

    it('tells of a deadlock while it lasts, and the manager ends it', async () => {
      const shop = await openSmall();
      const end = gate();
      const counts = [];
      const stuck = fill(shop, () =>
        Promise.race([(counts[counts.length] = shop.users.count()), end.opened]),
      );
      await until(() => shop.warnings().length > 0);
      end.open();
      await Promise.all([...stuck, ...counts]);
      expect(shop.warnings()).toMatchObject([
        {
          finding: 'poolExhausted',
          poolSize: 2,
          waiting: 2,
          deadlock: true,
          waitMs: expect.any(Number),
          holders: [{ caller: BEGIN_LINE, count: 2, heldMs: expect.any(Number) }],
          hint: expect.stringContaining('the `manager` that transaction() gives its callback'),
        },
      ]);
      await Promise.all(fill(shop, (manager) => manager.count(User)));
      expect(shop.warnings()).toHaveLength(1);
    });

    it('gives one line however many wait, and another after the pool has recovered', async () => {
      const shop = await openSmall();
      for (const round of [1, 2]) {
        const [full, end] = [gate(), gate()];
        const holders = fill(shop, () => (full.open(), end.opened));
        await full.opened;
        const waiters = range(20).map(() => shop.users.count());
        await until(() => shop.warnings().length === round);
        await sleep(120);
        end.open();
        await Promise.all([...holders, ...waiters]);
        await shop.users.count();
      }
      const busy = { waiting: 20, deadlock: false, hint: expect.stringContaining(BEGIN_LINE) };
      expect(shop.warnings()).toMatchObject([busy, busy]);
    });

    it('sees the deadlock of requests that each hold a query runner', async () => {
      const shop = await openSmall();
      const runners = range(2).map(() => shop.dataSource.createQueryRunner());
      const full = gate();
      let count = 0;
      const requests = runners.map((runner) =>
        runWithContext({}, async () => {
          await runner.connect();
          if (++count === 2) full.open();
          await full.opened;
          await shop.users.count();
        }),
      );
      await until(() => shop.warnings().length > 0);
      for (const runner of runners) await runner.release();
      await Promise.all(requests);
      expect(shop.warnings()).toMatchObject([{ deadlock: true }]);
    });

    it('takes a request that has more transactions than connections for no deadlock', async () => {
      const shop = await openSmall();
      const [full, end] = [gate(), gate()];
      const request = runWithContext({}, async () => {
        const holders = fill(shop, () => (full.open(), end.opened));
        await full.opened;
        await Promise.all([...holders, shop.dataSource.transaction(async () => {})]);
      });
      await until(() => shop.warnings().length > 0);
      end.open();
      await request;
      expect(shop.warnings()).toMatchObject([{ deadlock: false }]);
    });

    it('leaves alone a pool that is full with nobody waiting, has room, or serves its queue in time', async () => {
      const shop = await openSmall();
      const other = await openSmall();
      await Promise.all(fill(shop, () => sleep(120)));
      await Promise.all(fill(shop, () => other.users.count().then(() => sleep(120))));
      await shop.dataSource.transaction(() => sleep(120));
      await Promise.all([shop.dataSource.query(slowSql(driver, 120)), shop.users.count()]);
      const patient = await openSmall(100_000);
      await Promise.all(range(20).map(() => patient.users.count()));
      expect([shop, other, patient].flatMap(({ warnings }) => warnings())).toEqual([]);
    });
  });
});
