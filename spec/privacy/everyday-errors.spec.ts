import { errorOf, onEachDriver, openShop, span, useSdk } from '../support';
import { EVERYDAY, NUMBER } from './everyday-errors';
import { exported } from './exported';
import { FAILURES, SECRET } from './failures';

useSdk();

onEachDriver(
  (driver) => {
    it('says what is wrong in each of over 70 everyday errors, and shows no value', async () => {
      const { mistakes, schema, reset } = EVERYDAY[driver];
      const { dataSource, lines, linesOf } = await openShop(driver);
      const runner = dataSource.createQueryRunner();
      const run = (sql: string) => runner.query(sql, /\?|\$1/.test(sql) ? [SECRET] : []);
      for (const sql of schema) await run(sql);

      const thrown = new Set();
      const unclear = [];
      for (const [sql, says] of mistakes) {
        const statements = [sql].flat();
        for (const each of statements.slice(0, -1)) await run(each);
        thrown.add((await errorOf(run(statements.at(-1)))).message);
        const { message } = linesOf('query failed').at(-1).error;
        if (!message.includes(says)) unclear.push({ sql, says, message });
        for (const each of reset) await run(each);
      }
      await runner.release();

      expect(thrown.size).toBeGreaterThan(70);
      expect(unclear).toEqual([]);
      // A time or an id can have the number's digits inside it.
      const planted = new RegExp(`.{0,200}(?:${SECRET}|(?<![\\w.])${NUMBER})`, 'g');
      expect((await exported(lines)).match(planted)).toBeNull();
    });
  },
  ['postgres', 'mysql'],
);

onEachDriver(
  (driver) => {
    it('says that a row is locked, for NOWAIT', async () => {
      const { dataSource, linesOf } = await openShop(driver);
      const sql = 'SELECT * FROM users WHERE id = 1 FOR UPDATE NOWAIT';

      await dataSource.transaction(async (manager) => {
        await manager.query(sql);
        await errorOf(dataSource.query(sql));
      });

      expect(linesOf('query failed')[0].error.message).toMatch(
        /^Lock wait timeout|lock\(s\) could not be acquired immediately and NOWAIT is set/,
      );
    });

    it('names the table, the constraint and the column under ANSI_QUOTES', async () => {
      const { dataSource, lines, clear } = await openShop(driver);
      const runner = dataSource.createQueryRunner();
      for (const sql of FAILURES[driver].schema) await runner.query(sql);
      await runner.query("SET sql_mode = 'ANSI_QUOTES'");
      clear();

      await errorOf(runner.query('INSERT INTO "pets" VALUES (2, ?)', [`${SECRET}!`]));
      await runner.release();

      expect(lines).toMatchObject([
        { table: 'pets', error: { table: 'pets', constraint: 'fk_owner', column: 'owner' } },
      ]);
      expect(span('INSERT pets').status.message).toContain('REFERENCES "people" ("email")');
    });
  },
  ['mysql', 'mariadb'],
);
