import { runWithContext, TracingLogger } from 'typeorm-tracing';
import {
  anyDriver,
  driversWithQueryEvents,
  errorOf,
  here,
  inSpan,
  lineCollector,
  onEachDriver,
  openShop,
  release,
  slowSql,
  span,
  useSdk,
} from '../support';

useSdk();

function newLogger(options = {}) {
  const { lines, write } = lineCollector();
  return { lines, write, logger: new TracingLogger({ logger: write, level: 'info', ...options }) };
}

const SQL = "SELECT * FROM users WHERE email = 'ann@example.com'";
const described = {
  sql: 'SELECT * FROM users WHERE email = ?',
  table: 'users',
  fingerprint: expect.any(String),
};

describe('a statement that the observer did not see', () => {
  it('gets `query`, with no duration, from `logQuery`', () => {
    const { logger, lines } = newLogger();
    const [caller] = runWithContext({ requestId: 'r1' }, () => [
      here(1),
      logger.logQuery(SQL, ['x']),
    ]);
    expect(lines).toEqual([
      {
        dbUnitId: expect.any(String),
        level: 'info',
        message: 'query',
        ...described,
        requestId: 'r1',
        caller,
      },
    ]);
  });

  it('gets `slow query` from `logQuerySlow`, unless it is under a threshold that was set', () => {
    const { logger, lines } = newLogger({ slowThresholdMs: 500 });
    logger.logQuerySlow(499, SQL);
    logger.logQuerySlow(750, SQL);
    expect(lines).toMatchObject([
      { level: 'warn', message: 'slow query', ...described, durationMs: 750, slowThresholdMs: 500 },
    ]);
  });

  it('gets `query failed` from `logQueryError`, given an error or its text', () => {
    const { logger, lines } = newLogger({ ignoreError: (error) => error.message === 'expected' });
    logger.logQueryError(new RangeError('too far'), SQL);
    logger.logQueryError('as text', SQL);
    logger.logQueryError(new Error('expected'), SQL);
    expect(lines).toMatchObject([
      {
        level: 'error',
        message: 'query failed',
        ...described,
        error: { type: 'RangeError', message: 'too far' },
      },
      { level: 'error', message: 'query failed', error: { message: 'as text' } },
    ]);
  });

  it("gets its line with an observed DataSource's runner too", async () => {
    const { dataSource, logger, lines } = await openShop(anyDriver, {
      logger: { slowThresholdMs: undefined },
    });
    const runner = dataSource.createQueryRunner();
    logger.logQuery(SQL, [], runner);
    logger.logQuerySlow(900, SQL, [], runner);
    logger.logQueryError(new Error('no'), SQL, [], runner);
    expect(lines.map(({ message }) => message)).toEqual(['query', 'slow query', 'query failed']);
    await runner.release();
  });

  onEachDriver(
    (driver) => {
      it('gets its line when the driver runs it past the runner', async () => {
        const { users, lines } = await openShop(driver);
        await users.insert({ email: 'new@example.com' });
        const unseen = lines.filter((line) => !('durationMs' in line));
        expect(unseen).toMatchObject([{ message: 'query', sql: 'SELECT last_insert_rowid()' }]);
      });
    },
    ['sqljs'],
  );
});

onEachDriver((driver) => {
  const METHODS = [
    'logQuery',
    'logQuerySlow',
    'logQueryError',
    'logSchemaBuild',
    'logMigration',
    'log',
  ];
  const DELEGATES = {
    'passes every call on':
      (logger, name) =>
      (...args) =>
        logger[name](...args),
    'makes a copy for each call':
      (logger, name) =>
      (...args) =>
        logger.withLevel('info')[name](...args),
    'rewrites the SQL':
      (logger, name) =>
      (...args) =>
        logger[name](...args.map((arg) => (typeof arg === 'string' ? arg.toLowerCase() : arg))),
    'makes a new logger for each call':
      (_, name, write) =>
      (...args) =>
        new TracingLogger({ logger: write, level: 'info' })[name](...args),
    'gives the runner to `logQuery` only':
      (logger, name) =>
      (...args) =>
        logger[name](...(name === 'logQuery' ? args : args.slice(0, -1))),
  };

  // There TypeORM reports a slow or failed query without its runner, so only its text can pair it.
  const isRunnerLost = release === 'oldest' && driver === 'sqlite';
  const needsRunner = (how: string) => /rewrites|new logger/.test(how);

  it.each(Object.keys(DELEGATES).filter((how) => !(isRunnerLost && needsRunner(how))))(
    'logs each statement once behind a logger that %s',
    async (how) => {
      const { logger, lines, write } = newLogger();
      const delegating = Object.fromEntries(
        METHODS.map((name) => [name, DELEGATES[how](logger, name, write)]),
      );
      const { dataSource } = await openShop(driver, {
        logger: false,
        dataSource: { logger: delegating, maxQueryExecutionTime: 1 },
      });
      lines.length = 0;
      await dataSource.query(slowSql(driver, 20));
      await errorOf(dataSource.query('SELECT * FROM missing'));
      expect(lines).toMatchObject([
        { message: 'slow query', rows: 1, span_id: expect.any(String) },
        { message: 'query failed', durationMs: expect.any(Number) },
      ]);
    },
  );
}, driversWithQueryEvents);

describe("TypeORM's other messages", () => {
  class Works1700000000000 {
    async up(runner) {
      await runner.query('CREATE TABLE coupons (n int)');
    }
    async down() {}
  }
  class Fails1700000000001 {
    async up(runner) {
      await runner.query("INSERT INTO users (email) VALUES ('user1@example.com')");
    }
    async down() {}
  }

  it('become structured lines', () => {
    const { logger, lines } = newLogger();
    logger.logSchemaBuild('creating a new table: users');
    logger.logMigration('Seeding is done');
    logger.log('log', 'plain');
    logger.log('warn', 'careful');
    expect(lines).toMatchObject([
      { level: 'info', message: 'schema build', detail: 'creating a new table: users' },
      { level: 'info', message: 'migration', detail: 'Seeding is done' },
      { level: 'info', message: 'typeorm', detail: 'plain' },
      { level: 'warn', message: 'typeorm', detail: 'careful' },
    ]);
  });

  it("show a migration's progress under the CLI's `logging`, while statements obey `level`", async () => {
    const { dataSource, lines } = await openShop(anyDriver, {
      logger: { level: 'warn' },
      dataSource: { migrations: [Works1700000000000] },
      cold: true,
    });
    // What `typeorm migration:run` does.
    await dataSource.destroy();
    dataSource.setOptions({ subscribers: [], logging: ['query', 'error', 'schema'] });
    await dataSource.initialize();
    await dataSource.runMigrations();
    expect(lines.map(({ detail }) => detail)).toContainEqual(
      expect.stringMatching(/^Migration Works\d+ has been +executed successfully/),
    );
    expect(lines.filter(({ sql }) => sql)).toEqual([]);
  });

  it('stay quiet at level warn when nothing asks for them, but for a failed migration', async () => {
    const { dataSource, lines } = await openShop(anyDriver, {
      logger: { level: 'warn' },
      dataSource: { migrations: [Works1700000000000, Fails1700000000001] },
    });
    await errorOf(dataSource.runMigrations());
    expect(lines.map(({ level, message }) => [level, message])).toEqual([
      ['error', 'query failed'],
      ['error', 'migration'],
    ]);
    expect(lines[1].detail).toMatch(/^Migration "Fails1700000000001" failed/);
    expect(JSON.stringify(lines)).not.toContain('user1@example.com');
  });
});

describe("the application's own lines", () => {
  it('have the request, caller, trace and custom fields', async () => {
    const { logger, lines } = newLogger({ customFields: [{ service: 'shop' }] });
    const [caller] = await runWithContext({ requestId: 'r1' }, () =>
      inSpan('request', async () => [
        here(1),
        logger.warn('low stock', { sku: 'a', level: 'forged' }),
      ]),
    );
    const { traceId, spanId } = span('request').spanContext();
    expect(lines).toEqual([
      {
        dbUnitId: expect.any(String),
        level: 'warn',
        message: 'low stock',
        sku: 'a',
        _level: 'forged',
        service: 'shop',
        requestId: 'r1',
        caller,
        trace_id: traceId,
        span_id: spanId,
        trace_flags: '01',
      },
    ]);
  });

  it.each([
    [undefined, ['info', 'warn', 'error']],
    ['warn', ['warn', 'error']],
    ['silent', []],
  ])('obey level %s', (level, levels) => {
    const { logger, lines } = newLogger({ level });
    for (const method of ['info', 'warn', 'error']) logger[method]('text');
    expect(lines.map((line) => line.level)).toEqual(levels);
  });

  it("lose a database error's values, wherever the error is put", async () => {
    const { users, logger, lines, clear } = await openShop(anyDriver);
    const error = await errorOf(
      users.insert({ email: 'user1@example.com', password: 'hunter2-example' }),
    );
    clear();
    const job: any = { attempts: [{ error }], id: 7 };
    job.self = job;
    logger.error(error);
    logger.error(`Not saved: ${error.message}`);
    logger.error('not saved', error);
    logger.error('not saved', { cause: error, job });
    expect(lines).toMatchObject([
      { error: { type: 'QueryFailedError' } },
      { message: expect.stringMatching(/^Not saved: /) },
      { message: 'not saved', error: { type: 'QueryFailedError' } },
      {
        cause: { type: 'QueryFailedError' },
        job: { id: 7, attempts: [{ error: { type: 'QueryFailedError' } }] },
      },
    ]);
    expect(JSON.stringify(lines)).not.toMatch(/hunter2|user1@/);
    expect(job.attempts[0].error).toBe(error);
    expect(lines[2].error.stack).toMatch(/^ {4}at /);
  });
});
