import { randomInt } from 'node:crypto';
import { runWithContext } from 'typeorm-tracing';
import { captureQueries, matchers } from 'typeorm-tracing/testing';
import { gate } from '../findings/gate';
import {
  here,
  newDatabase,
  onCleanUp,
  onEachServer,
  openShop,
  Order,
  Tag,
  until,
  User,
  type ShopOptions,
} from '../support';
import { codeOf, run } from './follow';

const request = (requestId, work): Promise<any> => runWithContext({ requestId }, work);

onEachServer((driver) => {
  /** The locks are real. The clock moves only when a spec moves it. */
  async function setUp(options: ShopOptions = {}) {
    let now = Math.ceil(performance.now());
    const clock = jest.spyOn(performance, 'now').mockImplementation(() => now);
    onCleanUp(() => clock.mockRestore());
    const pass = (milliseconds: number) => void (now += milliseconds);
    const database = await newDatabase(driver);
    const shop = await openShop(driver, { database, ...options });

    async function connected() {
      const runner = shop.dataSource.createQueryRunner();
      await runner.connect();
      onCleanUp(() => runner.release());
      return runner;
    }

    /** Starts a statement that waits for no row, and runs until it is told to finish. */
    async function stall(sql: string, given?) {
      const [keeper, runner] = [await connected(), given ?? (await connected())];
      const key = randomInt(2 ** 31);
      const [take, give] =
        driver === 'postgres'
          ? [`pg_advisory_lock(${key})`, `pg_advisory_unlock(${key})`]
          : [`GET_LOCK('${key}', 600)`, `RELEASE_LOCK('${key}')`];
      await keeper.query(`SELECT ${take}`);
      const done = runner.query(`${sql} AND ${take} IS NOT NULL`);
      return () => Promise.all([keeper.query(`SELECT ${give}`), done]);
    }

    /** Runs `work` in a transaction, which stays open until it is told to end. */
    async function hold(work, { dataSource } = shop) {
      const [locked, released] = [gate(), gate()];
      let own;
      const done = request('holder', () =>
        dataSource.transaction(async (manager) => {
          await work((own = manager));
          locked.open();
          await released.opened;
        }),
      );
      await locked.opened;
      return Object.assign(() => (released.open(), done), { manager: own });
    }

    const blocked =
      driver === 'postgres'
        ? 'SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))'
        : "SELECT 1 FROM information_schema.processlist WHERE db = database() AND info LIKE '%users%' AND id <> connection_id()";

    /** `wait` is blocked by `lock` for this long. */
    async function contend(lock, wait, milliseconds = 1500, holderShop = shop) {
      const end = await hold(lock, holderShop);
      const waiting = request('waiter', wait);
      await until(async () => (await end.manager.query(blocked)).length > 0);
      pass(milliseconds);
      await Promise.all([end(), waiting]);
    }
    return { ...shop, database, pass, stall, hold, contend };
  }

  const waitsOf = async (fn) =>
    (await captureQueries(fn)).findings.filter(({ kind }) => kind === 'lockWait');
  const holderCaller = here(1);
  const rename = (manager, id = 1) => manager.update(User, id, { name: 'secret' });
  const lockRow = (manager) =>
    manager.findOne(User, { where: { id: 1 }, lock: { mode: 'pessimistic_write' } });

  it('names the line that held the lock, and with the hint nobody waits', async () => {
    const shop = await setUp();
    const caller = here(1);
    const write = () => shop.users.update(1, { password: 'secret' });
    const queries = await captureQueries(() => shop.contend(rename, write));
    const holder = { caller: holderCaller, requestId: 'holder', heldMs: 1500 };
    const finding = { caller, requestId: 'waiter', table: 'users', waitMs: 1500, holder };
    expect(queries.findings).toMatchObject([{ kind: 'lockWait', ...finding }]);
    expect(shop.linesOf('waited for a lock')).toMatchObject([finding]);
    expect(matchers.toHaveNoFindings(queries, 'lockWait').pass).toBe(false);
    expect(JSON.stringify(queries.findings)).not.toContain('secret');

    const [busy, written] = [gate(), gate()];
    const otherWork = async (manager) => {
      await manager.update(Order, 12, { total: 1 });
      busy.open();
      await written.opened;
      shop.pass(1500);
    };
    const [reordered] = codeOf(queries.findings[0].hint);
    const lockingWork = (manager) => manager.update(User, 1, { name: 'last' });
    const left = await waitsOf(() =>
      Promise.all([
        shop.dataSource.transaction((manager) =>
          run(reordered, { manager, otherWork, lockingWork }),
        ),
        busy.opened.then(write).then(written.open),
      ]),
    );
    expect(left).toEqual([]);
    expect(await shop.users.countBy({ name: 'last', password: 'secret' })).toBe(1);
  });

  it('a locking read can hold, and can wait, with a subscriber alone', async () => {
    const shop = await setUp({ logger: false });
    const wait = () => shop.dataSource.transaction(lockRow);
    expect(await waitsOf(() => shop.contend(lockRow, wait))).toHaveLength(1);
  });

  it('the holder can be of another DataSource, and waitMs sets the limit', async () => {
    const options = { subscriber: false, logger: { findings: { lockWait: { waitMs: 300 } } } };
    const shop = await setUp(options as ShopOptions);
    const other = await openShop(driver, { ...(options as ShopOptions), database: shop.database });
    const wait = () => rename(shop.dataSource.manager);
    expect(await waitsOf(() => shop.contend(rename, wait, 400, other))).toHaveLength(1);
    expect(await waitsOf(() => shop.contend(rename, wait, 200, other))).toEqual([]);
  });

  describe('a statement that is slow by itself', () => {
    const write = "UPDATE users SET name = 'slow' WHERE id = 2";

    /** It ends this long after a transaction does. */
    async function beside(shop, held, slow, { lagMs = 0, holderShop = shop } = {}) {
      return waitsOf(async () => {
        const end = await shop.hold(held, holderShop);
        const finish = await shop.stall(slow);
        shop.pass(1500);
        await end();
        shop.pass(lagMs);
        await finish();
      });
    }

    it('is taken for a wait only if it ends just as the transaction does', async () => {
      const shop = await setUp();
      expect(await beside(shop, rename, write, { lagMs: 50 })).toHaveLength(1);
      expect(await beside(shop, rename, write, { lagMs: 200 })).toEqual([]);
    });

    it.each([
      ['wrote another table', (manager) => manager.update(Tag, 1, { label: 'x' }), write],
      ['only read', (manager) => manager.find(User), write],
      ['wrote beside a plain read', rename, 'SELECT name FROM users WHERE id = 2'],
    ])('is silent if the transaction %s', async (_, held, slow) => {
      expect(await beside(await setUp(), held, slow)).toEqual([]);
    });

    it('is silent if the transaction was in another database', async () => {
      const holderShop = await openShop(driver);
      expect(await beside(await setUp(), rename, write, { holderShop })).toEqual([]);
    });

    it('is silent if the transaction goes on, or wrote only after it began', async () => {
      const shop = await setUp();
      const findings = await waitsOf(async () => {
        const end = await shop.hold(rename);
        const finish = await shop.stall(write);
        shop.pass(10);
        const endLater = await shop.hold((manager) => rename(manager, 3));
        shop.pass(1500);
        await endLater();
        await finish();
        await end();
      });
      expect(findings).toEqual([]);
    });

    it('is silent beside a batch that is just as slow', async () => {
      const shop = await setUp();
      const findings = await waitsOf(async () => {
        const end = await shop.hold(rename);
        const finishBatch = await shop.stall(write.replace('2', '3'), end.manager.queryRunner);
        const finish = await shop.stall(write);
        shop.pass(1500);
        await finishBatch();
        await end();
        await finish();
      });
      expect(findings).toEqual([]);
    });
  });
});
