import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';
import { captureQueries } from 'typeorm-tracing/testing';
import {
  entities,
  isMysqlFamily,
  newDatabase,
  onCleanUp,
  onEachDriver,
  onEachServer,
  openShop,
  placeholder,
  range,
  sleep,
  takeWarnings,
  until,
} from '../support';
import { addOrders, asAccount, AT_ONCE, countOf, openExplained } from './support';

onEachServer((driver) => {
  const isMysql = isMysqlFamily(driver);
  const explaining = (other) =>
    countOf(
      other,
      isMysql
        ? `information_schema.PROCESSLIST WHERE DB = DATABASE() AND INFO LIKE 'EXPLAIN%'`
        : `pg_stat_activity WHERE datname = current_database() AND state = 'active' AND query LIKE 'EXPLAIN%'`,
    );

  /** Reads `orders` and locks it before the plan is asked for, so that the plan waits for the lock. */
  async function blockedPlan(options = {}) {
    const shop = await openExplained(driver, options);
    const other = await shop.other();
    const [reader, locker] = [shop.dataSource, other].map((each) => each.createQueryRunner());
    onCleanUp(() => locker.release());
    await reader.startTransaction();
    await reader.query('SELECT 1 FROM orders');
    await shop.settle();
    await locker.startTransaction();
    // This waits for the reader, and all later readers wait for it.
    const locking = locker.query(isMysql ? 'LOCK TABLES orders WRITE' : 'LOCK TABLE orders');
    await until(() =>
      countOf(
        other,
        isMysql
          ? `information_schema.PROCESSLIST WHERE DB = DATABASE() AND STATE LIKE 'Waiting for table%'`
          : `pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`,
      ),
    );
    shop.clear();
    await reader.query('SELECT total FROM orders');
    await reader.commitTransaction();
    await reader.release();
    await locking;
    const unlock = async () => {
      if (isMysql) await locker.query('UNLOCK TABLES');
      await locker.rollbackTransaction();
    };
    return { ...shop, other, unlock };
  }

  it('repeats no write of a function, also where a view hides the function', async () => {
    const { dataSource, plans } = await openExplained(driver);
    const insert = `INSERT INTO tags (label) VALUES ('written')`;
    if (!isMysql) {
      await dataSource.query(
        `CREATE FUNCTION inner_write() RETURNS int LANGUAGE sql AS $$ ${insert}; SELECT 1 $$`,
      );
    }
    await dataSource.query(
      isMysql
        ? `CREATE FUNCTION writes() RETURNS int DETERMINISTIC BEGIN ${insert}; RETURN 1; END`
        : `CREATE FUNCTION writes() RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN RETURN inner_write(); END $$`,
    );
    await dataSource.query('CREATE VIEW hidden AS SELECT * FROM users WHERE id = writes()');
    const written = () => countOf(dataSource, `tags WHERE label = 'written'`);
    const reads = ['SELECT * FROM (SELECT writes() AS one) AS derived', 'SELECT * FROM hidden'];
    for (const sql of reads) {
      // Only the first run is explained.
      await dataSource.query(sql);
      await plans();
      const once = await written();
      await dataSource.query(`DELETE FROM tags WHERE label = 'written'`);
      await dataSource.query(sql);
      expect([once, once > 0]).toEqual([await written(), true]);
      await dataSource.query(`DELETE FROM tags WHERE label = 'written'`);
    }
    // MySQL and MariaDB are not asked at all.
    expect(takeWarnings()).toEqual(
      isMysql ? [] : [expect.stringMatching(/^Explaining the statement/)],
    );
  });

  it('copies no parameters of a statement that is not due', async () => {
    const { dataSource, settle } = await openExplained(driver);
    const date = new Date();
    const getTime = jest.spyOn(date, 'getTime');
    const readsOfDate = async () => {
      getTime.mockClear();
      await dataSource.query(`SELECT 1 WHERE now() > ${placeholder(driver)}`, [date]);
      await settle();
      return getTime.mock.calls.length;
    };
    expect((await readsOfDate()) - (await readsOfDate())).toBe(1);
  });

  it('explains no text with two statements', async () => {
    const dataSource = isMysql ? { multipleStatements: true } : {};
    const shop = await openExplained(driver, { dataSource });
    await shop.dataSource.query(
      `SELECT 1 FROM users; COMMIT; UPDATE orders SET total = total + 1 WHERE id = 1`,
    );
    await shop.dataSource.query(`SELECT id FROM users WHERE name = 'a;b';`);
    expect((await shop.plans()).map(({ table }) => table)).toEqual(['users']);
    expect(await shop.orders.findOneBy({ id: 1 })).toMatchObject({ total: 11 });
  });

  it('gives up at the timeout, on the server too, and reports that once', async () => {
    const { other, unlock, linesOf, orders } = await blockedPlan({
      logger: { explain: { ...AT_ONCE, timeoutMs: 1000 } },
    });
    const warnings = [];
    await until(() => warnings.push(...takeWarnings()));
    await until(async () => (await explaining(other)) === 0);
    await unlock();
    expect(warnings).toEqual([expect.stringContaining('longer than timeoutMs')]);
    expect(linesOf('query plan')).toEqual([]);
    expect(await orders.count()).toBe(12);
  });

  it("holds up neither the application's calls nor destroy()", async () => {
    const { dataSource, users, other, unlock, linesOf } = await blockedPlan({
      logger: { explain: { ...AT_ONCE, timeoutMs: 1e9 } },
    });
    await until(() => explaining(other));
    expect(await users.count()).toBe(6);
    await dataSource.destroy();
    await unlock();
    expect(linesOf('query plan')).toEqual([]);
  });

  it('leaves the whole pool, and its locks, to the application while a plan waits', async () => {
    const { dataSource, other, unlock } = await blockedPlan({
      database: await asAccount(await newDatabase(driver), 9),
      dataSource: { poolSize: 3 },
    });
    await until(() => explaining(other));
    const [lock, isHeld] = isMysql
      ? [`GET_LOCK(DATABASE(), 0)`, 'DUAL WHERE IS_USED_LOCK(DATABASE())']
      : [
          'pg_advisory_lock(1)',
          `pg_locks JOIN pg_database d ON d.oid = database WHERE locktype = 'advisory' AND datname = current_database()`,
        ];
    await dataSource.query(`SELECT ${lock}`);
    const runners = range(3).map(() => dataSource.createQueryRunner());
    expect(await Promise.all(runners.map((runner) => runner.connect()))).toHaveLength(3);
    await Promise.all(runners.map((runner) => runner.release()));
    expect(await explaining(other)).toBe(1);
    await unlock();
    await until(async () => (await explaining(other)) === 0);
    expect(await countOf(other, isHeld)).toBe(1);
  });

  it('survives the loss of its connection', async () => {
    const { users, other, unlock } = await blockedPlan();
    await until(() => explaining(other));
    if (isMysql) {
      const [{ ID }] = await other.query(
        `SELECT ID FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND INFO LIKE 'EXPLAIN%'`,
      );
      await other.query(`KILL ${ID}`);
    } else {
      await other.query(
        `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'EXPLAIN%'`,
      );
    }
    await until(() => takeWarnings().length === 1);
    await unlock();
    expect(await users.count()).toBe(6);
  });

  it('gives plans while the only connection of the pool is in use', async () => {
    const { dataSource, linesOf } = await openExplained(driver, { dataSource: { poolSize: 1 } });
    await dataSource.transaction(async (manager) => {
      const read = () => manager.query('SELECT id FROM users');
      expect(await captureQueries(read, { explain: true })).toMatchObject([
        { plan: { table: 'users' } },
      ]);
    });
    expect(linesOf('query plan')).toMatchObject([{ table: 'users' }]);
  });

  it('leaves no setting and no transaction behind', async () => {
    const { dataSource, orders, settle, linesOf } = await openExplained(driver, {
      dataSource: { poolSize: 3 },
    });
    await addOrders(dataSource);
    const limit = isMysql
      ? driver === 'mysql'
        ? 'max_execution_time'
        : 'max_statement_time'
      : 'statement_timeout';
    const onEach = async (...statements: string[]) => {
      const runners = range(3).map(() => dataSource.createQueryRunner());
      await Promise.all(runners.map((runner) => runner.connect()));
      const results = [];
      for (const runner of runners)
        for (const sql of statements) results.push(await runner.query(sql));
      await Promise.all(runners.map((runner) => runner.release()));
      return results;
    };
    const show = isMysql
      ? `SHOW VARIABLES WHERE Variable_name IN ('${limit}', 'lock_wait_timeout', 'tx_isolation', 'transaction_isolation')`
      : `SHOW ${limit}`;
    await onEach(`SET SESSION ${limit} = 123456`);
    const before = await onEach(show);
    await orders.findBy({ total: 2000 });
    await settle();
    expect(linesOf('missing index')).toHaveLength(1);
    expect(await onEach(show)).toEqual(before);
    await onEach(`INSERT INTO tags (label) VALUES ('writable')`);
  });

  it('neither commits nor undoes a transaction that was left open in the pool', async () => {
    const database = await newDatabase(driver);
    const { dataSource } = await openShop(driver, { database });
    const { dataSource: outside } = await openShop(driver, { database });
    // The pool has only this one connection open.
    await dataSource.query('BEGIN');
    await dataSource.query(`INSERT INTO tags (label) VALUES ('open')`);
    const read = () => dataSource.query('SELECT * FROM users');
    expect(await captureQueries(read, { explain: true })).toMatchObject([
      { plan: { step: 'scan' } },
    ]);
    expect(await countOf(outside, `tags WHERE label = 'open'`)).toBe(0);
    await dataSource.query('COMMIT');
    expect(await countOf(outside, `tags WHERE label = 'open'`)).toBe(1);
  });

  it('asks the server that ran the statement', async () => {
    // Nothing is really replicated: only the replica has the rows that call for an index.
    const [master, replica] = [await newDatabase(driver), await newDatabase(driver)];
    await addOrders((await openShop(driver, { database: replica })).dataSource);
    const replication = { master: { url: master.url }, slaves: [{ url: replica.url }] };
    const { dataSource } = await openShop(driver, {
      database: { type: driver, entities, replication },
    });
    const findingsOn = async (mode) => {
      const runner = dataSource.createQueryRunner(mode);
      const read = () => runner.query('SELECT id FROM orders WHERE total = 2000');
      const queries = await captureQueries(read, { explain: true });
      await runner.release();
      expect(queries[0].plan).toBeDefined();
      return queries.findings;
    };
    expect(await findingsOn('slave')).toHaveLength(1);
    expect(await findingsOn('master')).toHaveLength(0);
  });
});

onEachDriver(
  (driver) => {
    it('skips what a plan would run or wait for', async () => {
      const { dataSource, plans } = await openExplained(driver);
      const raw = { toSqlString: () => 'SLEEP(0)' };
      for (const sql of [
        'SELECT * FROM (SELECT SLEEP(0) FROM tags) AS derived',
        'SELECT * FROM (SELECT SLEEP /* apart */ (0) AS a FROM tags) AS derived',
        'SELECT /*! SLEEP(0), */ 1 FROM notes',
        `SELECT GET_LOCK('spec', 0), RELEASE_LOCK('spec')`,
        'SELECT * FROM (SELECT SUM(total) AS amount FROM orders) AS derived',
        'WITH top AS (SELECT total FROM orders ORDER BY total LIMIT 1) SELECT * FROM top',
        'SELECT @count := 1',
        'SELECT id INTO @first FROM users LIMIT 1',
        'SELECT * FROM users WHERE id = 1 FOR UPDATE',
        'SELECT * FROM users WHERE id = 1 LOCK IN SHARE MODE',
      ]) {
        await dataSource.query(sql);
      }
      await dataSource.query('SELECT * FROM (SELECT ? AS raw FROM tags) AS derived', [raw]);
      await dataSource.query(
        'SELECT LOWER(MAX(label)), (SELECT COUNT(*) FROM tags) FROM tags WHERE id IN (1, 2)',
      );
      expect((await plans()).map(({ table }) => table)).toEqual(['tags']);
    });

    it('advises no index for text that is compared with a number', async () => {
      const { dataSource } = await openShop(driver);
      await addOrders(dataSource);
      await dataSource.query(
        'CREATE TABLE codes AS SELECT CAST(total AS CHAR(10)) AS code FROM orders',
      );
      await dataSource.query('ANALYZE TABLE codes');
      const findingsFor = async (code) =>
        (
          await captureQueries(
            () => dataSource.query('SELECT * FROM codes WHERE code = ?', [code]),
            { explain: true },
          )
        ).findings;
      expect(await findingsFor(2000)).toHaveLength(0);
      expect(await findingsFor('2000')).toHaveLength(1);
    });
  },
  ['mysql', 'mariadb'],
);

onEachDriver(
  (driver) => {
    it('opens no transaction and scans no table', async () => {
      const sent: string[] = [];
      const { dataSource, orders } = await openShop(driver, {
        dataSource: { verbose: (sql) => sent.push(sql) },
      });
      await addOrders(dataSource);
      const read = async () => {
        await orders.findBy({ total: 2000 });
        sent.length = 0;
      };
      expect((await captureQueries(read, { explain: true })).findings).toHaveLength(1);
      const own = sent.filter((sql) => !/^(?:EXPLAIN QUERY PLAN|PRAGMA) |pragma_/.test(sql));
      expect(own).toHaveLength(3);
      for (const sql of own) {
        expect(sql).toMatch(/^SELECT /);
        const details = (await dataSource.query(`EXPLAIN QUERY PLAN ${sql}`)).map(
          ({ detail }) => detail,
        );
        expect(details.join('\n')).toMatch(/SEARCH orders/);
        expect(details.join('\n')).not.toMatch(/SCAN orders/);
      }
    });
  },
  ['better-sqlite3'],
);

onEachDriver(
  (driver) => {
    it('keeps no process alive, and gives an instrumentation of the driver no span', async () => {
      const { url } = await newDatabase(driver);
      const program = join(__dirname, 'blocked-exit.program.js');
      const { stdout } = await promisify(execFile)(process.execPath, [program, url]);
      expect(JSON.parse(stdout)).toEqual({ wasBlocked: true, spans: ['SELECT * FROM orders'] });
    });
  },
  ['postgres'],
);

onEachDriver(
  (driver) => {
    it('reports once a plan that it has no permission for, and does not ask again', async () => {
      const { dataSource, plans, settle } = await openExplained(driver, {
        logger: { explain: { ...AT_ONCE, repeatAfterMs: 0 } },
        dataSource: { extra: { options: '-c role=pg_monitor' } },
      });
      const runner = dataSource.createQueryRunner();
      onCleanUp(() => runner.release());
      await runner.query('SET ROLE NONE');
      for (let run = 0; run < 3; run++) {
        expect(await runner.query('SELECT id FROM public.users')).toHaveLength(6);
        await settle();
      }
      expect(takeWarnings()).toEqual([expect.stringContaining('permission denied')]);
      expect(await plans()).toEqual([]);
    });
  },
  ['postgres'],
);

onEachDriver(
  (driver) => {
    it.each(['DROP TABLE passing', 'VACUUM'])('never runs beside %s', async (sql) => {
      const { dataSource, plans } = await openExplained(driver);
      // The two threads overlap only now and then.
      for (const n of range(100)) {
        await dataSource.query('CREATE TABLE IF NOT EXISTS passing (id int)');
        await dataSource.query(`SELECT id AS n${n} FROM orders`);
        if (n % 2) await setImmediate();
        await dataSource.query(sql);
      }
      expect(await plans()).toHaveLength(100);
    });

    it('is not the first to read in a transaction, which would fix what that sees', async () => {
      const { dataSource, other, linesOf } = await openExplained(driver);
      await dataSource.query('PRAGMA journal_mode = WAL');
      const writer = await other();
      await addOrders(dataSource);
      await dataSource.query('SELECT id FROM orders WHERE total = 2000');
      await dataSource.query('BEGIN');
      // Nothing shows that the plan is waiting.
      await sleep(50);
      await writer.query(`INSERT INTO tags (label) VALUES ('theirs')`);
      await dataSource.query(`INSERT INTO tags (label) VALUES ('ours')`);
      await dataSource.query('COMMIT');
      await until(() => linesOf('missing index').length > 0);
      expect(await countOf(writer, 'tags')).toBe(5);
    });
  },
  ['sqlite', 'better-sqlite3'],
);
