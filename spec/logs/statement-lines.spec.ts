import { runWithContext, runWithLogLevel } from 'typeorm-tracing';
import {
  anyDriver,
  errorOf,
  here,
  inSpan,
  isServer,
  millisecondsOf,
  onEachDriver,
  openShop,
  slowSql,
  span,
  spans,
  useSdk,
} from '../support';

useSdk();

const MISSING_TABLE = { postgres: '42P01', mariadb: '1146', mysql: '1146' };

onEachDriver((driver) => {
  it('gives a fast statement one line, with its duration, rows, request, trace and caller', async () => {
    const { dataSource, linesOf } = await openShop(driver);
    const caller = here(2);
    await runWithContext({ requestId: 'r1' }, () =>
      inSpan('request', () => dataSource.query('SELECT id FROM orders WHERE total > 95')),
    );
    const statement = span('SELECT orders');
    expect(linesOf('query')).toEqual([
      {
        dbUnitId: expect.any(String),
        level: 'info',
        message: 'query',
        sql: 'SELECT id FROM orders WHERE total > ?',
        table: 'orders',
        fingerprint: statement.attributes['typeorm.query.fingerprint'],
        durationMs: expect.closeTo(millisecondsOf(statement), 2),
        rows: 3,
        ...(isServer(driver) && { poolWaitMs: statement.attributes['typeorm.pool.wait_ms'] }),
        caller,
        requestId: 'r1',
        offsetMs: expect.any(Number),
        trace_id: statement.spanContext().traceId,
        span_id: statement.spanContext().spanId,
        trace_flags: '01',
      },
    ]);
  });

  it('counts the rows returned or affected, and leaves out a count that is unknown', async () => {
    const { dataSource, lines } = await openShop(driver);
    const counts: [string, number | undefined][] = [
      ['UPDATE orders SET total = 1 WHERE id < 4', 3],
      ['SELECT * FROM orders WHERE id = 404', 0],
      ["INSERT INTO tags (label) VALUES ('a'), ('b')", 2],
      ['DELETE FROM tags WHERE id = 404', 0],
      ['update orders set total = 2 where id < 3', driver === 'sqlite' ? undefined : 2],
      ['CREATE TABLE extra (n int)', undefined],
    ];
    for (const [sql] of counts) await dataSource.query(sql);
    expect(lines.map(({ rows }) => rows)).toEqual(counts.map(([, rows]) => rows));
  });

  it('gives a statement that fails when it is prepared one failed line and one failed span', async () => {
    const { dataSource, lines } = await openShop(driver);
    const [caller, error] = [here(), await errorOf(dataSource.query('SELECT * FROM missing'))];
    const code = MISSING_TABLE[driver] ?? 'SQLITE_ERROR';
    expect(lines).toMatchObject([
      { level: 'error', message: 'query failed', table: 'missing', caller },
    ]);
    expect(lines[0].error).toMatchObject({
      type: error.constructor.name,
      message: expect.stringContaining('missing'),
    });
    expect(lines[0].error.code).toBe(code);
    expect(lines[0]).not.toHaveProperty('rows');
    expect(
      spans().map(({ status, attributes }) => [status.code, attributes['db.response.status_code']]),
    ).toEqual([[2, code]]);
  });

  it.each([undefined, false])(
    'logs slow and failed statements when `logging` is %s',
    async (logging) => {
      const { dataSource, lines } = await openShop(driver, {
        logger: { level: undefined, slowThresholdMs: 1 },
        dataSource: { logging },
      });
      await dataSource.query(slowSql(driver, 20));
      await errorOf(dataSource.query('SELECT * FROM missing'));
      expect(lines).toMatchObject([
        { level: 'warn', message: 'slow query', slowThresholdMs: 1 },
        { level: 'error', message: 'query failed' },
      ]);
      expect(dataSource.options.maxQueryExecutionTime).toBeUndefined();
    },
  );
});

describe('levels', () => {
  const messagesAt = async (logger, dataSource = {}) => {
    const shop = await openShop(anyDriver, { logger: { level: undefined, ...logger }, dataSource });
    await shop.dataSource.query('SELECT 1');
    await errorOf(shop.dataSource.query('SELECT * FROM missing'));
    return shop.lines.map(({ message }) => message);
  };

  it.each([
    ['silent', []],
    ['error', ['query failed']],
    ['warn', ['query failed']],
    ['info', ['query', 'query failed']],
  ])('follows level %s, whatever `logging` says', async (level, messages) => {
    expect(await messagesAt({ level }, { logging: true })).toEqual(messages);
    expect(await messagesAt({ level }, { logging: false })).toEqual(messages);
  });

  it.each([
    [true, true],
    ['all', true],
    [['query'], true],
    [['error'], false],
    [false, false],
  ])('takes the default from `logging: %j`', async (logging, logsAll) => {
    expect(await messagesAt({}, { logging })).toEqual([
      ...(logsAll ? ['query'] : []),
      'query failed',
    ]);
  });

  it('holds slow statements back at level error', async () => {
    expect(await messagesAt({ level: 'error', slowThresholdMs: 0.0001 })).toEqual(['query failed']);
  });

  it('takes the slow threshold from `maxQueryExecutionTime`, else 200, and 0 turns it off', async () => {
    const slowLine = async (slowThresholdMs, maxQueryExecutionTime, milliseconds) => {
      const shop = await openShop(anyDriver, {
        logger: { slowThresholdMs },
        dataSource: { maxQueryExecutionTime },
      });
      await shop.dataSource.query(slowSql(anyDriver, milliseconds));
      return shop.lines.map((line) => [line.message, line.slowThresholdMs]);
    };
    expect(await slowLine(undefined, 2, 30)).toEqual([['slow query', 2]]);
    expect(await slowLine(undefined, undefined, 700)).toEqual([['slow query', 200]]);
    expect(await slowLine(0, 2, 30)).toEqual([['query', undefined]]);
  });

  it('makes a copy at another level with `withLevel`, and leaves the original', async () => {
    const { dataSource, logger, lines } = await openShop(anyDriver, { logger: { level: 'error' } });
    const verbose = logger.withLevel('info');
    await dataSource.query('SELECT 1');
    expect(lines).toEqual([]);
    dataSource.setOptions({ logger: verbose });
    await dataSource.query('SELECT 1');
    expect(lines.map(({ message }) => message)).toEqual(['query']);
  });
});

describe('quieting some calls only', () => {
  it('changes the level of the calls inside `runWithLogLevel`', async () => {
    const { users, orders, lines } = await openShop(anyDriver);
    const [count] = await Promise.all([
      runWithLogLevel('silent', () => users.count()),
      orders.count(),
    ]);
    expect(count).toBe(6);
    expect(lines.map(({ table }) => table)).toEqual(['orders']);
    expect(spans()).toHaveLength(2);
  });

  it('can raise the level too, and keeps the request', async () => {
    const { users, lines } = await openShop(anyDriver, { logger: { level: 'silent' } });
    await runWithContext({ requestId: 'r1' }, () => runWithLogLevel('info', () => users.count()));
    expect(lines.filter(({ sql }) => sql)).toMatchObject([{ message: 'query', requestId: 'r1' }]);
  });

  it.each([true, false])(
    'asks `ignoreError` once for a failed statement, if it says %s',
    async (answer) => {
      const asked: unknown[] = [];
      const ignoreError = (error) => {
        asked.push(error);
        return answer;
      };
      const { dataSource, linesOf } = await openShop(anyDriver, {
        logger: { ignoreError, queryTotals: true },
      });
      const fail = () => errorOf(dataSource.query('SELECT * FROM missing'));
      const thrown = await runWithContext({}, async () => [await fail(), await fail()]);
      expect(asked.map((error) => thrown.indexOf(error))).toEqual([0, 1]);
      const failures = answer ? 0 : 2;
      expect(linesOf('query failed')).toHaveLength(failures);
      expect(linesOf('request summary')).toMatchObject([{ queries: 2, errors: failures }]);
      expect(spans().filter(({ status }) => status.code !== 0)).toHaveLength(failures);
    },
  );

  it('takes an error that `ignoreError` expects for no failure, and still throws it', async () => {
    const ignoreError = (error) => /unique|duplicate/i.test(error.message);
    const { dataSource, users, lines, clear } = await openShop(anyDriver, {
      logger: { ignoreError },
    });
    await errorOf(users.save({ email: 'user1@example.com' }));
    expect(lines.map(({ message }) => message)).toEqual(['query', 'query', 'query']);
    expect(
      spans().filter(({ status, attributes }) => status.code !== 0 || attributes['error.type']),
    ).toEqual([]);
    clear();
    await errorOf(dataSource.query('SELECT * FROM missing'));
    expect(lines.map(({ message }) => message)).toEqual(['query failed']);
  });
});
