// Random programs do the same, on the same connections, with `explain` on and off.
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import type { EntityManager, QueryRunner } from 'typeorm';
import {
  isMysqlFamily,
  isServer,
  newDatabase,
  onEachDriver,
  openShop,
  Order,
  takeWarnings,
  until,
} from '../support';
import { addOrders, AT_ONCE, openPlain } from './support';

const SEED = 21;
const RUNS = 15;

const ACTIONS = [
  ...['find', 'find', 'read', 'read', 'insert', 'insert', 'update', 'fail', 'let a plan start'],
  ...['let the plans end', 'set', 'change schema', 'lock', 'temporary table'],
] as const;

const action = fc.record({ does: fc.constantFrom(...ACTIONS), n: fc.integer({ min: 1, max: 9 }) });
const block = fc.record({
  within: fc.constantFrom('pool', 'pool', 'transaction', 'raw transaction', 'kept runner'),
  commits: fc.boolean(),
  actions: fc.array(action, { minLength: 1, maxLength: 5 }),
});
const program = fc.record({
  poolSize: fc.integer({ min: 1, max: 4 }),
  blocks: fc.array(block, { minLength: 2, maxLength: 5 }),
});

const DIALECTS = {
  postgres: {
    connection: 'pg_backend_pid()',
    session: `concat_ws(' ', current_setting('TimeZone'), current_setting('search_path'),
      current_setting('statement_timeout'), current_setting('transaction_read_only'),
      (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()))`,
    set: (n) => `SET TIME ZONE ${n}`,
    schema: () => 'SET search_path TO acme, public',
    lock: (n) => `SELECT pg_advisory_lock_shared(${n})`,
  },
  mysql: {
    connection: 'CONNECTION_ID()',
    session: `CONCAT_WS(' ', @@time_zone, @@lock_wait_timeout, LAST_INSERT_ID() > 0, @held)`,
    set: (n) => `SET time_zone = '+0${n}:00'`,
    schema: (name) => `USE ${name}`,
    lock: (n) => `SET @held = GET_LOCK(CONCAT(CONNECTION_ID(), ${n}), 0)`,
  },
  sqlite: {
    connection: '1',
    session: `(SELECT cache_size FROM pragma_cache_size) || ' ' || total_changes()`,
    set: (n) => `PRAGMA cache_size = ${n}00`,
    schema: () => 'VACUUM',
    lock: () => 'PRAGMA locking_mode = NORMAL',
  },
};

onEachDriver((driver) => {
  const sql = DIALECTS[isMysqlFamily(driver) ? 'mysql' : isServer(driver) ? 'postgres' : 'sqlite'];

  /** All that the program could see, with the connections numbered as it meets them. */
  async function runProgram(database, { poolSize, blocks }, explain) {
    const { dataSource, linesOf } = await openShop(driver, {
      database,
      logger: { explain },
      dataSource: { poolSize },
    });
    const schema = isMysqlFamily(driver) ? new URL(database.url).pathname.slice(1) : 'public';
    const orders = isServer(driver) ? `${schema}.orders` : 'orders';
    const [seen, connections, kept] = [[], [], [] as QueryRunner[]];
    let marks = 0;

    const doers: Record<string, (manager: EntityManager, n: number) => Promise<unknown>> = {
      find: (manager, n) => manager.findBy(Order, { total: n * 10 }),
      read: (manager, n) => manager.query(`SELECT id AS n${n} FROM ${orders} WHERE total = 2000`),
      async insert(manager, n) {
        await manager.query(`INSERT INTO written VALUES (${n}, ${sql.session})`);
        return manager.query('SELECT * FROM written ORDER BY 1, 2');
      },
      update: async (manager, n) =>
        (await manager.update(Order, { total: n }, { total: n })).affected,
      fail: (manager) => manager.query('SELECT nothing_like_it FROM orders'),
      'let a plan start': () => setImmediate(),
      async 'let the plans end'(manager) {
        const name = `mark${marks++}`;
        await manager.query(`SELECT 1 AS ${name}`);
        if (explain) await until(() => linesOf('query plan').some(({ sql }) => sql.endsWith(name)));
      },
      set: (manager, n) => manager.query(sql.set(n)).then(() => {}),
      'change schema': (manager) => manager.query(sql.schema(schema)).then(() => {}),
      lock: (manager, n) => manager.query(sql.lock(n)).then(() => {}),
      async 'temporary table'(manager) {
        await manager.query('CREATE TEMPORARY TABLE passing (id int)');
        await manager.query(`DROP ${isMysqlFamily(driver) ? 'TEMPORARY ' : ''}TABLE passing`);
      },
    };
    async function act(manager: EntityManager, actions) {
      const failure = (error) => `failed: ${error.driverError?.code ?? error.message}`;
      for (const { does, n } of actions) {
        const result = await doers[does](manager, n).catch(failure);
        const where = await manager
          .query(`SELECT ${sql.connection} AS id, ${sql.session} AS session`)
          .then(([{ id, session }]) => {
            if (!connections.includes(id)) connections.push(id);
            return [connections.indexOf(id), session];
          }, failure);
        seen.push({ does, result, where });
      }
    }

    for (const { within, commits, actions } of blocks) {
      if (within === 'transaction') {
        const undo = new Error('Undo it');
        await dataSource
          .transaction(async (manager) => {
            await act(manager, actions);
            if (!commits) throw undo;
          })
          .catch((error) => expect(error).toBe(undo));
      } else if (within === 'raw transaction') {
        await dataSource.query('BEGIN');
        await act(dataSource.manager, actions);
        await dataSource.query(commits ? 'COMMIT' : 'ROLLBACK');
      } else if (within === 'kept runner' && kept.length < poolSize - 1) {
        kept.push(dataSource.createQueryRunner());
        await act(kept.at(-1).manager, actions);
      } else {
        await act(dataSource.manager, actions);
      }
    }
    for (const runner of kept) await runner.release();
    const pool = (dataSource.driver as any).master ?? (dataSource.driver as any).pool;
    const size = pool?.totalCount ?? pool?._allConnections.length;
    const tables = [];
    for (const table of driver === 'postgres' ? ['public.written', 'acme.written'] : ['written']) {
      tables.push(await dataSource.query(`SELECT * FROM ${table} ORDER BY 1, 2`));
      await dataSource.query(`DELETE FROM ${table}`);
    }
    await dataSource.destroy();
    const plans = linesOf('query plan').filter(({ table }) => table?.endsWith('orders')).length;
    return { outcome: { seen, size, tables }, plans };
  }

  it('gives the same results, sessions and connections with explain on and off', async () => {
    const fresh = await newDatabase(driver);
    const admin = await openPlain(fresh);
    await addOrders(admin);
    const written = 'CREATE TABLE written (n int, session varchar(200))';
    await admin.query(written);
    if (driver === 'postgres') await admin.query(`CREATE SCHEMA acme ${written}`);
    const image = driver === 'sqljs' ? admin.sqljsManager.exportDatabase() : undefined;
    const database = () => (image ? { ...fresh, database: image.slice() } : fresh);

    let plans = 0;
    await fc.assert(
      fc.asyncProperty(program, async (each) => {
        const off = await runProgram(database(), each, false);
        const on = await runProgram(database(), each, AT_ONCE);
        plans += on.plans;
        expect(on.outcome).toEqual(off.outcome);
        expect(takeWarnings().filter((text) => !text.includes('changed its search_path'))).toEqual(
          [],
        );
      }),
      { seed: SEED, numRuns: RUNS, endOnFailure: true },
    );
    expect(plans).toBeGreaterThan(RUNS / 3);
  });
});
