import fc from 'fast-check';
import { DataSource, EntitySchema, TableColumn } from 'typeorm';
import { captureQueries, matchers } from 'typeorm-tracing/testing';
import { readColumnChanges } from '../../lib/sql/column-changes';
import { findingsOf } from '../findings/findings-of';
import {
  closeLater,
  errorOf,
  here,
  isMysqlFamily,
  isServer,
  newDatabase,
  onEachDriver,
  onEachServer,
  openShop,
} from '../support';
import { codeOf, run } from './follow';

const id = { type: 'int', primary: true };
// A reserved word, which needs its quotes.
const itemWith = (order, others = {}) =>
  new EntitySchema<any>({ name: 'Item', tableName: 'items', columns: { id, order, ...others } });

const planOf = async ({ dataSource }): Promise<string[]> =>
  (await dataSource.driver.createSchemaBuilder().log()).upQueries.map(({ query }) => query);

/** A database with one item, and a DataSource whose entity has changed since. */
async function changed(driver, before, after, value, options: any = {}) {
  const database = await newDatabase(driver);
  const old = closeLater(new DataSource({ ...database, entities: [before], synchronize: true }));
  await (await old.initialize()).manager.insert('Item', { id: 1, order: value });
  if (driver === 'sqljs') database.database = old.sqljsManager.exportDatabase();
  await old.destroy();
  const dataSource = { entities: [after], ...options.dataSource };
  const shop = await openShop(driver, { database, ...options, dataSource });
  const stored = async () =>
    (await shop.dataSource.manager.findOneBy<any>('Item', { id: 1 })).order;
  return { ...shop, stored };
}

/** Does to the statements of a migration what the hint says. */
function mend(statements: string[], hint: string, values: string[] = []) {
  const left = [...values];
  const alter = codeOf(hint).at(-1);
  const place = /where the (.*) was/.exec(hint)[1];
  return statements.flatMap((sql) => {
    const [, verb] = / (DROP COLUMN|ADD) ["`]/.exec(sql) ?? [];
    return !verb ? [sql] : verb === place ? [alter.replaceAll('?', () => left.shift())] : [];
  });
}

/** Runs each function as a migration, all in one run. */
async function migrate({ dataSource }, ...ups) {
  const { length } = dataSource.migrations;
  dataSource.migrations.push(
    ...ups.map((up, at) => ({ name: `Step${1700000000000 + length + at}`, up, down() {} })),
  );
  return findingsOf(() => dataSource.runMigrations());
}

const sending =
  (...statements: string[]) =>
  async (runner) => {
    for (const sql of statements) await runner.query(sql);
  };

const SHORT = itemWith({ type: 'varchar', length: 50, nullable: true });
const LONG = itemWith({ type: 'varchar', length: 100, nullable: true });
const DROP = 'ALTER TABLE users DROP COLUMN name';
const ADD = 'ALTER TABLE users ADD name varchar(300)';

onEachDriver((driver) => {
  it('synchronize empties a column that gets longer, unless SQLite copies the table', async () => {
    const shop = await changed(driver, SHORT, LONG, 'kept');
    const queries = await captureQueries(() => shop.dataSource.synchronize());
    expect(await shop.stored()).toBe(isServer(driver) ? null : 'kept');
    const finding = { kind: 'recreatedColumn', entity: 'Item', table: 'items', columns: ['order'] };
    const hint = expect.stringContaining('items.order, the column of Item.order.');
    expect(queries.findings).toMatchObject(isServer(driver) ? [{ ...finding, hint }] : []);
    expect(matchers.toHaveNoFindings(queries, 'recreatedColumn').pass).toBe(!isServer(driver));
  });

  it("a migration's own SQL is reported at its DROP, and the hint keeps the values", async () => {
    const shop = await openShop(driver);
    const caller = here(2);
    const [finding, ...others] = await migrate(shop, async (runner) => {
      await runner.query(DROP);
      await runner.query(ADD);
    });
    expect([finding, ...others]).toMatchObject([{ caller, sql: DROP, columns: ['name'] }]);
    expect(shop.linesOf('column dropped and added')).toMatchObject([{ level: 'warn', caller }]);
    expect((await shop.users.findOneBy({ id: 1 })).name).toBeNull();

    const other = await openShop(driver);
    const column = new TableColumn({ name: 'name', type: 'varchar', isNullable: true });
    const mended = isServer(driver)
      ? sending(codeOf(finding.hint)[0])
      : (queryRunner) => run(codeOf(finding.hint)[0], { queryRunner, column });
    expect(await migrate(other, mended)).toEqual([]);
    expect((await other.users.findOneBy({ id: 1 })).name).toBe('User 1');
  });

  describe('is silent for', () => {
    const CREATE = 'CREATE TABLE drafts (id int, body varchar(5))';
    const RECREATE = ['ALTER TABLE drafts DROP COLUMN body', 'ALTER TABLE drafts ADD body text'];
    it.each([
      ['a table made earlier in the run', [sending(CREATE), sending(...RECREATE)]],
      [
        'such a table under a new name',
        [
          sending(CREATE.replace('drafts', 'old'), 'ALTER TABLE old RENAME TO drafts'),
          sending(...RECREATE),
        ],
      ],
      [
        'a column added earlier in the run',
        [
          sending('ALTER TABLE users ADD bio varchar(5)'),
          sending('ALTER TABLE users DROP COLUMN bio', 'ALTER TABLE users ADD bio text'),
        ],
      ],
      ['a name that a later migration uses again', [sending(DROP), sending(ADD)]],
      ['one name in two tables', [sending(DROP, ADD.replace('users', 'tags'))]],
      [
        'values that are copied and put back',
        [
          sending(
            ...['ALTER TABLE users ADD copy text', 'UPDATE users SET copy = name', DROP, ADD],
            ...['UPDATE users SET name = copy', 'ALTER TABLE users DROP COLUMN copy'],
          ),
        ],
      ],
      [
        'values that the migration reads first',
        [
          async (runner) => {
            const users = await runner.manager.find('User');
            await sending(DROP, ADD)(runner);
            for (const { id, name } of users) await runner.manager.update('User', id, { name });
          },
        ],
      ],
      ['a table that is emptied first', [sending('DELETE FROM users', DROP, ADD)]],
    ])('%s', async (_, ups) => {
      expect(await migrate(await openShop(driver), ...ups)).toEqual([]);
    });

    it('a down() that drops what up() adds, and the next up()', async () => {
      const { dataSource } = await openShop(driver);
      const up = sending('ALTER TABLE users ADD bio text');
      const down = sending('ALTER TABLE users DROP COLUMN bio');
      dataSource.migrations.push({ name: 'Bio1700000000000', up, down });
      const findings = await findingsOf(async () => {
        await dataSource.runMigrations();
        await dataSource.undoLastMigration();
        await dataSource.runMigrations();
      });
      expect(findings).toEqual([]);
    });

    it('but not a new table that has been filled', async () => {
      const fill = sending(CREATE, "INSERT INTO drafts (id, body) VALUES (1, 'a')");
      const findings = await migrate(await openShop(driver), fill, sending(...RECREATE));
      expect(findings).toMatchObject([{ table: 'drafts' }]);
    });
  });
});

onEachServer((driver) => {
  const varchar = { type: 'varchar', length: 50 };
  const states = { type: 'enum', enum: ['new', 'paid'] };
  const mysql = isMysqlFamily(driver);
  const extras = mysql
    ? { charset: 'latin1', collation: 'latin1_bin', comment: 'secret note' }
    : { comment: 'secret note' };
  const full = { ...varchar, ...extras, unique: true, default: 'secret, (x' };
  const fullValues = [...(mysql ? ["'secret note'"] : []), "'secret, (x'"];
  const counter = { type: 'int', default: -4711 };

  it.each([
    ['a longer varchar', full, { ...full, length: 100 }, 'kept', 'kept', fullValues],
    ['text that may be null', varchar, { type: 'text', nullable: true }, 'kept', 'kept', []],
    ['a number', { ...varchar, default: '1' }, counter, '12', 12, ["'-4711'"]],
    ['a decimal', counter, { type: 'decimal', precision: 10, scale: 2 }, 12, '12.00', []],
    ['an enum', varchar, states, 'paid', 'paid', ["'new'", "'paid'"]],
    ['no enum', { ...states, default: 'new' }, varchar, 'paid', 'paid', []],
  ])('the hint for %s leaves nothing to generate', async (_, from, to, value, kept, values) => {
    const shop = await changed(driver, itemWith(from), itemWith(to), value);
    let plan: string[];
    const queries = await captureQueries(async () => (plan = await planOf(shop)));
    expect(queries.filter(({ kind }) => kind !== 'read')).toEqual([]);
    expect(queries.findings).toMatchObject([{ table: 'items', columns: ['order'] }]);
    expect(JSON.stringify([queries.findings, shop.lines])).not.toMatch(/secret|4711|paid/);

    const mended = mend(plan, queries.findings[0].hint, values);
    expect(await migrate(shop, sending(...mended))).toEqual([]);
    expect(await shop.stored()).toBe(kept);
    expect(await planOf(shop)).toEqual([]);
  });

  it('the hint for a wider generated key keeps the ids', async () => {
    const withId = (type) => itemWith(varchar, { id: { type, primary: true, generated: true } });
    const shop = await changed(driver, withId('int'), withId('bigint'), 'kept');
    let plan: string[];
    const [{ hint }] = await findingsOf(async () => (plan = await planOf(shop)));
    await migrate(shop, sending(...mend(plan, hint)));
    await shop.dataSource.manager.insert('Item', { order: 'next' });
    expect(await shop.stored()).toBe('kept');
    expect(await planOf(shop)).toEqual([]);
  });

  it('the hint for a shorter varchar fails, and cuts no value', async () => {
    const shop = await changed(driver, LONG, SHORT, 'x'.repeat(60));
    let plan: string[];
    const [{ hint }] = await findingsOf(async () => (plan = await planOf(shop)));
    expect((await errorOf(migrate(shop, sending(...mend(plan, hint))))).message).toMatch(
      /too long|truncated/,
    );
    expect(await shop.stored()).toHaveLength(60);
  });

  it('changeColumn is reported at its line, with a subscriber alone', async () => {
    const shop = await openShop(driver, { logger: false });
    const column = new TableColumn({ name: 'name', type: 'text', isNullable: true });
    const caller = here(1);
    const up = (runner) => runner.changeColumn('users', 'name', column);
    expect(await migrate(shop, up)).toMatchObject([{ caller, columns: ['name'] }]);
    expect((await shop.users.findOneBy({ id: 1 })).name).toBeNull();
  });

  it('is silent for a drop that is asked for and then reverted', async () => {
    const runner = (await openShop(driver)).dataSource.createQueryRunner();
    const findings = await findingsOf(async () => {
      await runner.dropColumn('users', 'name');
      await runner.executeMemoryDownSql();
    });
    expect(await runner.hasColumn('users', 'name')).toBe(true);
    await runner.release();
    expect(findings).toEqual([]);
  });

  it('one statement can do both, with a logger alone', async () => {
    const { dataSource } = await openShop(driver, { subscriber: false });
    const sql = 'alter table users drop password, drop name, add column name text';
    expect(await findingsOf(() => dataSource.query(sql))).toMatchObject([{ columns: ['name'] }]);
  });

  it('is silent for a generated column', async () => {
    const computed = (type, asExpression) =>
      itemWith(varchar, { twice: { type, generatedType: 'STORED', asExpression, nullable: true } });
    const [before, after] = [computed('int', 'id * 2'), computed('bigint', 'id * 3')];
    const shop = await changed(driver, before, after, 'kept');
    const queries = await captureQueries(() => shop.dataSource.synchronize());
    expect(queries.map(({ sql }) => sql)).toContainEqual(expect.stringContaining('DROP COLUMN'));
    expect(queries.findings).toEqual([]);
  });
});

it('no default or comment is in what is read of a column, whatever it holds', () => {
  const systems = fc.constantFrom('postgresql', 'mysql', 'sqlite');
  const text = fc.array(fc.constantFrom(...'\';,()-- "`/*', 'DROP c', 'secret'));
  fc.assert(
    fc.property(systems, text, (system, parts) => {
      const literal = `'${parts.join('').replaceAll("'", "''")}'`;
      const sql = `ALTER TABLE t ADD c varchar(9) DEFAULT ${literal} COMMENT ${literal}, DROP d`;
      const [added, ...others]: any[] = readColumnChanges(sql, system);
      expect(added.definition.map(({ text }) => text).join('')).toBe(
        ' varchar(9) DEFAULT ? COMMENT ?',
      );
      expect(others).toMatchObject([{ action: 'drop', column: { bare: 'd' } }]);
    }),
    { seed: 1 },
  );
});
