import { In } from 'typeorm';
import { runWithContext, SpanSubscriber, TracingLogger } from 'typeorm-tracing';
import { captureQueries, matchers } from 'typeorm-tracing/testing';
import { readableLine } from '../../lib/outputs/logs/readable-line';
import {
  anyDriver,
  collectMetrics,
  errorOf,
  here,
  isMysqlFamily,
  isServer,
  onEachDriver,
  openShop,
  placeholder,
  range,
  slowSql,
  statementSpans,
  takeWarnings,
  until,
  useSdk,
} from '../support';
import { addOrders, AT_ONCE, openExplained, stepsOf } from './support';

useSdk();
expect.extend(matchers);

/** Resolves once the plans that were asked for before it are done with. */
const settle = (dataSource) =>
  captureQueries(() => dataSource.query('SELECT 1'), { explain: true });

onEachDriver((driver) => {
  it('writes the plan of a statement, with its request and caller, in the same words', async () => {
    const { orders, plans, linesOf } = await openExplained(driver);
    const caller = here(2);
    await runWithContext({ requestId: 'r-1' }, async () => {
      await orders.find({
        where: { total: 20 },
        order: { userId: 'ASC', total: 'DESC', id: 'DESC' },
      });
    });
    const [{ sql, fingerprint }] = linesOf('query');
    const [line, ...more] = await plans();
    expect(more).toEqual([]);
    expect(line).toMatchObject({ level: 'info', sql, fingerprint, caller, requestId: 'r-1' });
    const rows = isServer(driver) ? { rows: expect.any(Number) } : {};
    expect(line.plan).toEqual({
      step: 'sort',
      children: [{ step: 'scan', table: 'orders', columns: ['total'], ...rows }],
    });
  });

  it('names the tables of a join and a subquery, and the index of a lookup', async () => {
    const { dataSource, plans } = await openExplained(driver);
    await addOrders(dataSource);
    await dataSource.query(
      'SELECT a.total, (SELECT max(text) FROM notes n) FROM orders a JOIN orders b ON b.id = a.total WHERE a.id = 1',
    );
    const steps = stepsOf((await plans())[0].plan);
    expect(steps).toContainEqual(
      expect.objectContaining({
        step: 'index lookup',
        table: 'orders',
        index: expect.stringMatching(/^(PK_|PRIMARY)/),
      }),
    );
    expect(steps.map(({ step }) => step)).toEqual(expect.arrayContaining(['join', 'subquery']));
    expect(steps).toContainEqual(expect.objectContaining({ step: 'scan', table: 'notes' }));
  });

  it('reports a missing index to every output, and its own statements to none', async () => {
    const found = [];
    const { dataSource, orders, lines, clear } = await openExplained(driver, {
      logger: { findings: { onFinding: (finding) => found.push(finding) } },
    });
    await addOrders(dataSource);
    clear();
    const statements = async () =>
      (await collectMetrics())
        .filter(({ descriptor }) => descriptor.name === 'db.client.operation.duration')
        .flatMap(({ dataPoints }): any[] => dataPoints)
        .reduce((sum, { value }) => sum + value.count, 0);
    const before = await statements();
    const caller = here(2);
    const queries = await captureQueries(async () => {
      await orders.findBy({ total: 2000 });
      await until(() => found.length > 0);
    });

    expect(lines.map(({ message }) => message)).toEqual(['query', 'query plan', 'missing index']);
    const quoted = (sql) => (isMysqlFamily(driver) ? sql.replaceAll('"', '`') : sql);
    const name = dataSource.namingStrategy.indexName('orders', ['total']);
    const fields = {
      entity: 'Order',
      table: 'orders',
      columns: ['total'],
      createIndex: quoted(`CREATE INDEX "${name}" ON "orders" ("total")`),
      hint: "Add `@Index(['total'])` to the Order entity, and create the index in a migration.",
      dbTimeMs: expect.any(Number),
      caller,
    };
    expect(lines[2]).toMatchObject({ level: 'warn', finding: 'missingIndex', ...fields });
    expect(found).toMatchObject([{ kind: 'missingIndex', ...fields }]);
    expect(queries).toHaveLength(1);
    expect(statementSpans()).toHaveLength(1);
    expect(await statements()).toBe(before + 1);
  });

  it('has no value of a literal, a parameter or a stored row in a plan or a finding', async () => {
    const { dataSource, users, orders, plans, linesOf } = await openExplained(driver, {
      logger: { parameters: 'all' },
    });
    await addOrders(dataSource);
    await users.update(1, { name: 'planted-row' });
    await dataSource.query(`SELECT * FROM users WHERE name = 'planted-literal' OR id = 987654`);
    await dataSource.query(`SELECT * FROM users WHERE email = ${placeholder(driver)}`, [
      'planted-parameter',
    ]);
    await dataSource.query('SELECT * FROM users u JOIN notes n ON n.text = u.name WHERE u.id = 1');
    await orders.find({ where: { total: In([987654, 987655]) } });
    await orders.find({ order: { id: 'ASC' }, take: 1234 });
    if (!isServer(driver))
      await dataSource.query(`SELECT * FROM users 'planted USING INDEX planted'`);

    const all = (await plans()).map(({ plan }) => plan);
    expect(all.length).toBeGreaterThanOrEqual(5);
    const advice = linesOf('missing index').map(({ hint, columns, createIndex }) => [
      hint,
      columns,
      createIndex,
    ]);
    expect(advice).toHaveLength(1);
    expect(JSON.stringify([all, advice])).not.toMatch(/planted|98765|1234/);
  });

  it('explains the parameters that were sent, whatever becomes of them', async () => {
    const { dataSource, linesOf, settle } = await openExplained(driver);
    await addOrders(dataSource);
    const parameters = [1010];
    await dataSource.query(
      `SELECT id FROM orders WHERE total < ${placeholder(driver)}`,
      parameters,
    );
    parameters[0] = 9000;
    await settle();
    expect(linesOf('missing index')).toHaveLength(1);
  });

  it('explains a write where that is safe, and does not repeat it', async () => {
    const { orders, plans } = await openExplained(driver);
    await orders.increment({ total: 10 }, 'total', 0);
    await orders.decrement({ id: 2 }, 'total', 1);
    await orders.delete({ total: 30 });
    await orders.insert({ total: 30 });
    const verbs = (await plans())
      .map(({ sql }) => sql.split(' ')[0])
      .filter((verb) => verb !== 'SELECT');
    expect(verbs).toEqual(isMysqlFamily(driver) ? [] : ['UPDATE', 'UPDATE', 'DELETE']);
    expect(await orders.countBy({ total: In([19, 30]) })).toBe(2);
  });

  it("leaves the application's transaction as it is", async () => {
    const { dataSource, users, linesOf } = await openExplained(driver);
    await addOrders(dataSource);
    const failure = new Error('Undo it');
    const work = dataSource.transaction(async (manager) => {
      await manager.query(`UPDATE users SET name = 'Ada' WHERE id = 1`);
      await manager.query('SELECT id FROM orders WHERE total = 2000');
      await until(() => linesOf('missing index').length > 0);
      await manager.query(`UPDATE users SET name = 'Ada' WHERE id = 2`);
      expect(await manager.query(`SELECT id FROM users WHERE name = 'Ada'`)).toHaveLength(2);
      throw failure;
    });
    expect(await errorOf(work)).toBe(failure);
    expect(await users.countBy({ name: 'Ada' })).toBe(0);
  });

  it('lets a test fail on a missing index, and pass once it is there', async () => {
    const { dataSource, orders, linesOf } = await openShop(driver);
    await addOrders(dataSource);
    const capture = () => captureQueries(() => orders.findBy({ total: 2000 }), { explain: true });
    const before = await capture();
    expect(before).toMatchObject([{ plan: { step: 'scan' } }]);
    expect(() => expect(before).toHaveNoFindings('missingIndex')).toThrow(`@Index(['total'])`);
    await dataSource.query(before.findings[0].createIndex);
    const after = await capture();
    expect(after).toMatchObject([{ plan: { step: 'index lookup' } }]);
    expect(after).toHaveNoFindings();
    expect(linesOf('query plan')).toEqual([]);
  });

  it('quotes any name, in what it asks and in what it advises', async () => {
    const { dataSource } = await openShop(driver);
    await addOrders(dataSource);
    const mark = isMysqlFamily(driver) ? '`' : '"';
    const [table, column] = ['the table', 'a; b'].map(
      (name) => `${mark}${name}${mark}${mark}'${mark}`,
    );
    await dataSource.query(`CREATE TABLE ${table} AS SELECT total AS ${column} FROM orders`);
    if (isMysqlFamily(driver)) await dataSource.query(`ANALYZE TABLE ${table}`);
    const capture = () =>
      captureQueries(() => dataSource.query(`SELECT * FROM ${table} WHERE ${column} = 2000`), {
        explain: true,
      });
    const [finding] = (await capture()).findings;
    expect(finding.hint).toBe('Create the index with the SQL in createIndex, in a migration.');
    await dataSource.query(finding.createIndex);
    expect(await capture()).toMatchObject([{ plan: { step: 'index lookup' } }]);
  });

  // The sqlite3 driver would get the plan before the table is dropped.
  (driver === 'sqlite' ? it.skip : it)(
    'reports once a plan that cannot be had, and does not try again at each run',
    async () => {
      const { dataSource, plans, settle } = await openExplained(driver, {
        logger: { explain: { ...AT_ONCE, repeatAfterMs: 0 } },
      });
      const runner = dataSource.createQueryRunner();
      const read = async () => {
        await runner.query('CREATE TEMPORARY TABLE passing (secret varchar(20))');
        await runner.query(`SELECT * FROM passing WHERE secret = 'planted'`);
        // SQLite has one connection, which sees the table for as long as it is there.
        await runner.query('DROP TABLE passing');
        await settle();
      };
      await read();
      const [warning, ...more] = takeWarnings();
      expect(warning).toMatch(/^Explaining the statement with fingerprint [0-9a-f]{16} failed/);
      expect(warning).not.toContain('planted');
      expect(more).toEqual([]);
      await runner.query('CREATE TABLE passing (secret varchar(20))');
      await runner.query(`SELECT * FROM passing WHERE secret = 'planted'`);
      await runner.release();
      expect(await plans()).toEqual([]);
    },
  );
});

describe('when a statement is explained', () => {
  it('is never by default', async () => {
    const { dataSource, linesOf } = await openShop(anyDriver, { logger: { slowThresholdMs: 1 } });
    await dataSource.query(slowSql(anyDriver, 10));
    await settle(dataSource);
    expect(linesOf('slow query').length).toBeGreaterThan(0);
    expect(linesOf('query plan')).toEqual([]);
  });

  it('is at once if it is slow, at level warn', async () => {
    const logger = {
      level: 'warn',
      slowThresholdMs: 1,
      explain: { ...AT_ONCE, afterMs: 1e9 },
    } as const;
    const { dataSource, linesOf } = await openShop(anyDriver, { logger });
    const sql = isMysqlFamily(anyDriver)
      ? 'SELECT count(*) FROM orders a, orders b, orders c, orders d, orders e WHERE a.total + e.total > 0'
      : slowSql(anyDriver, 10);
    await dataSource.query(sql);
    await settle(dataSource);
    const { fingerprint } = linesOf('slow query').find((line) => line.sql.length > 10);
    expect(linesOf('query plan')).toContainEqual(
      expect.objectContaining({ level: 'warn', fingerprint }),
    );
  });

  it('is when its runs add up to afterMs, and then not again', async () => {
    const { dataSource, users, linesOf } = await openShop(anyDriver, {
      logger: { explain: { ...AT_ONCE, afterMs: 20 } },
    });
    const spent = () =>
      linesOf('query')
        .filter(({ table }) => table === 'users')
        .reduce((sum, line) => sum + line.durationMs - (line.poolWaitMs ?? 0), 0);
    const plans = () => linesOf('query plan').filter(({ table }) => table === 'users');
    while (spent() < 50) {
      await users.findBy({ id: 1 });
      await settle(dataSource);
      // The lines' times are rounded.
      if (Math.abs(spent() - 20) > 1) expect(plans()).toHaveLength(spent() < 20 ? 0 : 1);
    }
  });

  it('is again after repeatAfterMs', async () => {
    const { users, plans, settle } = await openExplained(anyDriver, {
      logger: { explain: { ...AT_ONCE, repeatAfterMs: 0 } },
    });
    await users.count();
    await settle();
    await users.count();
    expect(await plans()).toHaveLength(2);
  });

  it('is at most maxPerMinute times', async () => {
    const { dataSource, linesOf } = await openShop(anyDriver, {
      cold: true,
      logger: { explain: { ...AT_ONCE, maxPerMinute: 3 } },
    });
    for (const n of range(8)) await dataSource.query(`SELECT id AS n${n} FROM users`);
    await settle(dataSource);
    expect(linesOf('query plan')).toHaveLength(3);
  });

  it('can be asked for by a subscriber alone', async () => {
    const found = [];
    const subscriber = { explain: AT_ONCE, findings: { onFinding: (each) => found.push(each) } };
    const { dataSource, orders } = await openShop(anyDriver, { logger: false, subscriber });
    await addOrders(dataSource);
    await orders.findBy({ total: 2000 });
    await settle(dataSource);
    expect(found).toMatchObject([{ kind: 'missingIndex' }]);
  });

  it.each([{ missingIndex: false }, { ignore: ['orders'] }, false])(
    'gives a plan and no advice with findings: %j',
    async (findings) => {
      const { dataSource, orders, plans, linesOf } = await openExplained(anyDriver, {
        logger: { findings },
      });
      await addOrders(dataSource);
      const queries = await captureQueries(() => orders.findBy({ total: 2000 }), { explain: true });
      expect(await plans()).toHaveLength(1);
      expect(linesOf('missing index')).toEqual([]);
      expect(queries).toHaveNoFindings();
    },
  );

  it('refuses wrong options', () => {
    expect(() => new TracingLogger({ explain: { timeoutMs: 0 } })).toThrow(
      '"explain.timeoutMs" accepts an integer, 1 or more',
    );
    expect(() => SpanSubscriber.with({ explain: { analyze: true } as any })).toThrow(
      'unknown option "explain.analyze"',
    );
  });
});

it('keeps a plan small, however many tables it has', async () => {
  const { dataSource, plans } = await openExplained(anyDriver);
  await dataSource.query(
    range(100)
      .map((n) => `SELECT id FROM users u${n}`)
      .join(' UNION ALL '),
  );
  const steps = stepsOf((await plans())[0].plan);
  expect(steps).toHaveLength(41);
  expect(steps.at(-1)).toEqual({ step: 'omitted' });
});

it('shows a plan as a tree on a terminal, with its names as text', () => {
  const scan = { step: 'scan', table: 'or\x1bders', rows: 12000, columns: ['userId', 'total'] };
  const lookup = { step: 'index lookup', table: 'users', index: 'PRIMARY', rows: 1 };
  const plan = { step: 'join', children: [{ step: 'sort', children: [scan] }, lookup] };
  const line = {
    level: 'warn',
    message: 'query plan',
    time: new Date(0).toISOString(),
    fields: { sql: 'SELECT ?', plan },
  };
  expect(readableLine(line, false).split('\n')).toEqual([
    '00:00:00.000 warn  query plan SELECT ?',
    '    join',
    '    ├─ sort',
    '    │  └─ scan or\\u001bders by userId, total (~12,000 rows)',
    '    └─ index lookup users using PRIMARY (~1 row)',
  ]);
});
