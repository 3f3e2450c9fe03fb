import { scrubTypeormMessage } from '../../lib/privacy/errors/typeorm-message';
import { errorOf, onEachDriver, openShop, until } from '../support';

const SECRET = 'hunter2x';

onEachDriver((driver) => {
  it("keeps all of TypeORM's words about migrations and schema changes", async () => {
    class Empty1700000000000 {
      async up() {}
      async down() {}
    }
    const { dataSource, logger, lines } = await openShop(driver, {
      dataSource: { migrations: [Empty1700000000000] },
    });
    const said = jest.spyOn(logger, 'logSchemaBuild');

    await dataSource.showMigrations();
    await dataSource.runMigrations();
    await dataSource.runMigrations();
    await dataSource.showMigrations();
    await dataSource.undoLastMigration();
    await dataSource.undoLastMigration();
    await dataSource.query('DROP TABLE notes');
    await dataSource.query('ALTER TABLE tags ADD extra int');
    await dataSource.query('CREATE INDEX extra ON users (name)');
    await dataSource.synchronize();

    const texts = said.mock.calls.map(([text]) => text);
    expect(texts.length).toBeGreaterThan(12);
    expect(lines.flatMap(({ detail }) => detail ?? [])).toEqual(texts);
  });

  it('names a failed migration without the values in its error', async () => {
    class Broken1700000000000 {
      up = (runner) => runner.query(`SELECT 1 WHERE 1 = 1 '${SECRET}'`);
      async down() {}
    }
    const { dataSource, lines, linesOf } = await openShop(driver, {
      dataSource: { migrations: [Broken1700000000000] },
    });

    expect((await errorOf(dataSource.runMigrations())).message).toContain(SECRET);

    expect(linesOf('migration')[0].detail).toMatch(
      /^Migration "Broken1700000000000" failed, error: .*syntax/,
    );
    expect(JSON.stringify(lines)).not.toContain(SECRET);
  });
});

onEachDriver(
  (driver) => {
    it('withholds notices and NOTIFY payloads', async () => {
      const { dataSource, lines, linesOf } = await openShop(driver, {
        dataSource: { logNotifications: true },
      });

      await dataSource.query(`DO $$ BEGIN RAISE NOTICE 'Hello ${SECRET}'; END $$`);
      for (const start of ['new columns added:', 'Migration', 'Received NOTIFY on channel']) {
        await dataSource.query(`DO $$ BEGIN RAISE NOTICE '${start} ${SECRET}: x'; END $$`);
      }
      await dataSource.query(`LISTEN jobs; NOTIFY jobs, '${SECRET}'`);
      await until(() => linesOf('typeorm').length === 5);

      expect(linesOf('typeorm').map(({ detail }) => detail)).toEqual([
        ...Array(4).fill('(message withheld)'),
        'Received NOTIFY on channel jobs: ?',
      ]);
      expect(JSON.stringify(lines)).not.toContain(SECRET);
    });
  },
  ['postgres'],
);

it.each([
  'Postgres pool raised an error. error: terminating connection due to administrator command',
  'MySQL connection raised an error. Error: Connection lost: The server closed the connection.',
  'Migrations failed, error: deadlock detected',
])('keeps a quoted error that has no values: %s', (text) => {
  expect(scrubTypeormMessage(text, false)).toBe(text);
});

it('withholds a quoted error of an unknown form', () => {
  expect(
    scrubTypeormMessage(`Postgres pool raised an error. error: ${SECRET} may not change`, false),
  ).toBe('Postgres pool raised an error. error: (message withheld)');
});

it("keeps the application's text where it cannot be a notice, up to any database error in it", () => {
  expect(scrubTypeormMessage('Seeding done', false)).toBe('Seeding done');
  expect(scrubTypeormMessage(`Seeding: Duplicate entry '${SECRET}' for key 'a'`, false)).toBe(
    "Seeding: Duplicate entry '?' for key 'a'",
  );
});

it('cuts a long message', () => {
  const text = scrubTypeormMessage(`new columns added: ${'漢, '.repeat(100_000)}`, false);
  expect(text).toMatch(/^new columns added: 漢, .*…$/);
  expect(Buffer.byteLength(text)).toBeLessThanOrEqual(2048);
});
