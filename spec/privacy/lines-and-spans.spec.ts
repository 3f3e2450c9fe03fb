import { DataSource } from 'typeorm';
import { instrument, SpanSubscriber, TracingLogger, withSpan } from 'typeorm-tracing';
import { endpointOf } from '../../lib/typeorm/credentials';
import {
  anyDriver,
  closeLater,
  errorOf,
  isMysqlFamily,
  isServer,
  lineCollector,
  onEachDriver,
  onEachServer,
  openShop,
  placeholder,
  range,
  serverUrl,
  span,
  statementSpans,
  useSdk,
} from '../support';
import { exported } from './exported';

useSdk();

const PASSWORD = 'hunter2-example';
const ann = () => ({ email: 'ann@example.com', password: PASSWORD });
const everything = { logger: { parameters: 'all' }, subscriber: { parameters: 'all' } } as const;
const bytesOf = (line: object) => Buffer.byteLength(JSON.stringify(line));

onEachDriver((driver) => {
  it('records no value of a user who is saved twice', async () => {
    const { users, lines, linesOf } = await openShop(driver);

    await users.save(ann());
    const error = await errorOf(users.save(ann()));

    expect(error.parameters).toContain(PASSWORD);
    expect(linesOf('query failed')).toMatchObject([{ table: 'users' }]);
    expect(await exported(lines)).not.toMatch(/hunter2|ann@/);
  });

  it("records all but the password of a user who is saved twice, with 'all'", async () => {
    const { users, lines, linesOf } = await openShop(driver, everything);

    const { id } = await users.save(ann());
    await errorOf(users.save(ann()));
    await users.update(id, { password: `${PASSWORD}-2`, name: 'Ann' });
    await users.upsert(ann(), ['email']);
    await users.findOne({ where: ann(), relations: { orders: true } });

    const [failed] = linesOf('query failed');
    expect(failed.parameters).toEqual(['ann@example.com', '[redacted]']);
    if (isMysqlFamily(driver)) expect(failed.error.message).toContain("entry 'ann@example.com'");
    expect(lines.find(({ sql }) => sql.startsWith('UPDATE')).parameters).toContain('Ann');
    expect(lines.at(-1).parameters).toEqual(['ann@example.com', '[redacted]']);
    expect(await exported(lines)).not.toContain('hunter2');
  });

  it('records ? for a literal, in the line and on the span', async () => {
    const { dataSource, lines } = await openShop(driver);

    await dataSource.query("SELECT id FROM users WHERE email = 'ann@example.com'");

    const sql = 'SELECT id FROM users WHERE email = ?';
    expect(lines).toMatchObject([{ sql }]);
    expect(span('SELECT users').attributes['db.query.text']).toBe(sql);
    expect(await exported(lines)).not.toContain('ann@');
  });

  it('records no criteria of a record that is not found', async () => {
    const { users, dataSource, lines, linesOf } = await openShop(driver);

    await errorOf(users.findOneByOrFail(ann()));
    await errorOf(users.createQueryBuilder().where(ann()).getOneOrFail());
    await errorOf(
      dataSource.transaction((manager) => manager.withRepository(users).findOneByOrFail(ann())),
    );

    expect(linesOf('record not found')).toHaveLength(3);
    expect(span('transaction').status.message).toBe(
      'Could not find any entity of type "User" matching: ?',
    );
    expect(await exported(lines)).not.toMatch(/hunter2|ann@/);
  });

  it("records the values of reads only with 'select', and never passes that on to spans", async () => {
    const { users, lines } = await openShop(driver, { logger: { parameters: 'select' } });

    await users.findBy({ name: 'Read' });
    await users.update(1, { name: 'Written' });

    expect(lines.map(({ parameters }) => parameters)).toEqual([['Read'], undefined]);
    expect(await exported([])).not.toMatch(/Read|Written/);
  });

  it('writes a short line for awkward parameters, and gives the outcome that TypeORM alone gives', async () => {
    const traced = await openShop(driver, everything);
    const plain = await openShop(driver, { logger: false, subscriber: false });
    const circular: any = {};
    circular.self = circular;
    const throwing = Object.defineProperty({}, 'a', {
      enumerable: true,
      get: () => JSON.parse('{'),
    });
    const sql = `SELECT length(${placeholder(driver)}) AS n`;
    const outcome = ({ dataSource }, value) =>
      dataSource.query(sql, [value]).catch((error) => error.name);

    for (const value of [Buffer.alloc(1000, 'a'), 2n ** 60n, circular, new Date(NaN), throwing]) {
      expect(await outcome(traced, value)).toEqual(await outcome(plain, value));
    }

    expect(traced.lines.map(({ parameters }) => parameters)).toEqual([
      ['[Buffer: 1000 bytes]'],
      ['1152921504606846976'],
      [{ self: '[Circular]' }],
      ['Invalid Date'],
      [{ a: '[unreadable]' }],
    ]);
  });

  it.each(['none', 'all'] as const)(
    "names the table in a bounded line for huge statements, with '%s'",
    async (parameters) => {
      const { dataSource, lines } = await openShop(driver, { logger: { parameters } });
      const columns = range(900).map((at) => `email AS a_rather_long_alias_${at}`);
      const rows = range(10_000).map((at) => `('label ${at}')`);

      await dataSource.query(`SELECT ${columns.join(', ')} FROM users`);
      await dataSource.query(`INSERT INTO tags (label) VALUES ${rows.join(', ')}`);

      expect(lines).toMatchObject([
        { table: 'users', sql: expect.stringMatching(/….*FROM users/) },
        { table: 'tags', sql: expect.stringMatching(/^INSERT INTO tags .*…/), rows: 10_000 },
      ]);
      for (const { sql } of lines) expect(sql.length).toBeLessThanOrEqual(4096);
      for (const { attributes } of statementSpans())
        expect(bytesOf(attributes)).toBeLessThan(16_000);
    },
  );

  it.each(['漢', '\x1b', '\\'])(
    'keeps a line under 16 KB when SQL, values and error are full of %j',
    async (character) => {
      const { dataSource, lines } = await openShop(driver, everything);
      const quote = isMysqlFamily(driver) ? '`' : '"';
      const name = `${quote}${character.repeat(20_000)}x${quote}`;
      const values = Array(200).fill(character.repeat(1000));

      await errorOf(
        dataSource.query(`SELECT ${name} FROM ${name} WHERE a = ${placeholder(driver)}`, values),
      );

      expect(lines).toMatchObject([{ message: 'query failed' }]);
      expect(bytesOf(lines[0])).toBeGreaterThan(8000);
      expect(bytesOf(lines[0])).toBeLessThan(16_000);
    },
  );
});

onEachDriver(
  (driver) => {
    it('shows a Buffer of 200 MB by its size', async () => {
      const { dataSource, lines } = await openShop(driver, everything);

      const rows = await dataSource.query('SELECT length(?) AS n', [Buffer.alloc(200_000_000)]);

      expect(rows).toEqual([{ n: 200_000_000 }]);
      expect(lines).toMatchObject([{ parameters: ['[Buffer: 200000000 bytes]'] }]);
    });
  },
  ['better-sqlite3'],
);

it("hides the connection's password wherever it turns up, even with 'all'", async () => {
  const password = isServer(anyDriver)
    ? new URL(serverUrl(anyDriver)).password
    : 'pw-of-the-connection';
  const { dataSource, users, lines } = await openShop(anyDriver, {
    ...everything,
    dataSource: { password },
  });

  await users.findBy({ name: password });
  await errorOf(dataSource.query(`SELECT 1 WHERE 1 = 1 '${password}'`));
  await errorOf(dataSource.transaction(() => Promise.reject(new Error(`Tried ${password}`))));

  expect(lines[0].parameters).toEqual(['[redacted]']);
  expect(span('transaction').status.message).toBe('Tried [redacted]');
  expect(await exported(lines)).not.toContain(password);
});

it.each([
  ['postgres://ann:first%20secret@db/shop', 'first secret'],
  ['postgres://ann:second/se@cret@db/shop', 'second/se@cret'],
  ['postgres://ann:third-secret@db/shop?application_name=shop@eu', 'third-secret'],
  ['postgres://ann@db/shop?password=fourth+se%26cret&ssl=true', 'fourth se&cret'],
  ['postgres://ann@db/shop?ssl=true&password=fifth@secret&options=x', 'fifth@secret'],
  ['postgres://db/shop?user=ann@corp&pass%77ord=sixth%20secr%et', 'sixth secr%et'],
  ['postgres://db/shop?password=seventh-secret#main', 'seventh-secret'],
])('finds the password in %s', async (url, password) => {
  // The URL is only read: the DataSource is never initialised.
  instrument(new DataSource({ type: 'postgres', url }));
  await errorOf(withSpan('connect', () => Promise.reject(new Error(`Tried ${password}.`))));
  expect(span('connect').status.message).toBe('Tried [redacted].');
});

it.each([
  ['postgres://ann:eighth@secret/x@127.0.0.1/shop', '127.0.0.1', 'shop'],
  ['postgres://127.0.0.1/shop?password=eighth-secret', '127.0.0.1', 'shop'],
  ['postgres://127.0.0.1/shop?user=ann@corp&password=eighth-secret', '127.0.0.1', 'shop'],
  ['postgres://ann@127.0.0.1/shop?password=half@eighth-secret', '127.0.0.1', 'shop'],
  ['postgres://127.0.0.1/shop?password=half@eighth-secret', '127.0.0.1', 'shop'],
  ['postgres://127.0.0.1/shop&password=eighth-secret', '127.0.0.1', undefined],
  ['postgres://127.0.0.1;password=eighth-secret', undefined, undefined],
])('takes no part of the password in %s for the server', (url, address, database) => {
  expect(endpointOf({ url })).toMatchObject({ address, database });
});

onEachServer((driver) => {
  it('records no password when the server refuses it', async () => {
    const { lines, write } = lineCollector();
    const url = Object.assign(new URL(serverUrl(driver)), { password: 'a-wrong-password' }).href;
    const logger = new TracingLogger({ logger: write, level: 'info', parameters: 'all' });
    const dataSource = new DataSource({
      type: driver,
      url,
      logger,
      subscribers: [SpanSubscriber],
    } as any);

    const cause = await errorOf(closeLater(dataSource).initialize());
    logger.error('no database', new Error(`Cannot reach ${url}`, { cause }));
    logger.error('no database', cause);

    expect(lines.at(-1).error.code).toBe(driver === 'postgres' ? '28P01' : '1045');
    expect(await exported(lines)).not.toContain('a-wrong-password');
  });
});
