import { captureQueries } from 'typeorm-tracing/testing';
import { isMysqlFamily, isServer, onEachDriver, openShop } from '../support';
import { Customer, fillStore, newStoreDatabase, Purchase } from './store';
import { storeQueries } from './store-queries';
import { stepsOf } from './support';

const adviceIn = ({ findings }) => findings.filter(({ kind }) => kind === 'missingIndex');
const nameOf = ({ table, columns }) => `${table}(${columns.join(', ')})`;

/** As docs/plans.md gives them. */
const RESULTS = {
  postgres: { queries: 94, advised: 60, missed: 1 },
  mysql: { queries: 94, advised: 53, missed: 4 },
  mariadb: { queries: 94, advised: 53, missed: 3 },
  sqlite: { queries: 94, advised: 54, missed: 1 },
};

onEachDriver((driver) => {
  const family = isMysqlFamily(driver) ? 'mysql' : isServer(driver) ? 'postgres' : 'sqlite';

  it('advises the indexes that help and no others, and the database then uses each', async () => {
    const database = await newStoreDatabase(driver);
    const { dataSource } = await openShop(driver, { database, logger: { level: 'silent' } });
    await fillStore(dataSource, driver);
    const explain = ({ run }) => captureQueries(() => run(dataSource.manager), { explain: true });

    const advice = new Map();
    for (const query of storeQueries) advice.set(query, adviceIn(await explain(query))[0]);
    const given = [...advice].map(([{ name }, each]) => `${name}: ${each && nameOf(each)}`);
    expect(given).toEqual(
      storeQueries.map(({ name, needs }) => `${name}: ${needs[driver] ?? needs[family]}`),
    );

    /** Each index is there alone, so that none does the work of another. */
    async function eachWithIndex(sqlOf, check) {
      for (const sql of new Set<string>(storeQueries.flatMap((query) => sqlOf(query) ?? []))) {
        const [, quoted, table] = /INDEX (\S+) ON (\S+)/.exec(sql);
        await dataSource.query(sql);
        if (family === 'mysql') await dataSource.query(`ANALYZE TABLE ${table}`);
        for (const query of storeQueries.filter((each) => sqlOf(each) === sql)) {
          const after = await explain(query);
          const steps = after.flatMap(({ plan }) => stepsOf(plan));
          // MySQL and MariaDB take a MIN or a MAX from the index while they plan, and read no table.
          const isUsed = steps.some(({ index }) => index === quoted.slice(1, -1));
          check(query, isUsed || after[0].plan?.step === 'result', after);
        }
        await dataSource.query(`DROP INDEX ${quoted}${family === 'mysql' ? ` ON ${table}` : ''}`);
      }
    }

    const unused = [];
    await eachWithIndex(
      (query) => advice.get(query)?.createIndex,
      (query, isUsed, after) => {
        const isRepeated = adviceIn(after).some(({ table }) => table === advice.get(query).table);
        if (!isUsed || isRepeated) unused.push(query.name);
      },
    );
    expect(unused).toEqual([]);

    const missed = [];
    const quote = (name) => dataSource.driver.escape(name);
    await eachWithIndex(
      (query) => {
        const [table, column] = (!advice.get(query) && query.candidate?.split(/[()]/)) || [];
        // MySQL has no plain index for a text column.
        if (!table || (family === 'mysql' && column === 'bio')) return undefined;
        return `CREATE INDEX ${quote('candidate')} ON ${table} (${quote(column)})`;
      },
      // A statement that has no plan is taken to use the index.
      (query, isUsed, [{ plan }]) => (isUsed || !plan) && missed.push(query.name),
    );
    const advised = [...advice.values()].filter(Boolean).length;
    expect({ queries: storeQueries.length, advised, missed: missed.length }).toEqual(
      RESULTS[isServer(driver) ? driver : 'sqlite'],
    );
    expect(advised / (advised + missed.length)).toBeGreaterThanOrEqual(0.9);

    const adviceFor = (name) => advice.get(storeQueries.find((each) => each.name === name));
    const add = (index, entity) =>
      `Add \`${index}\` to the ${entity}, and create the index in a migration.`;
    expect(adviceFor('a foreign key')).toMatchObject({
      entity: 'Purchase',
      hint: add(`@Index(['customer'])`, 'Purchase entity'),
    });
    expect(adviceFor('equality and an order').hint).toContain(`@Index(['status', 'placedAt'])`);
    expect(adviceFor('a column beside a soft delete').hint).toContain(`@Index(['name'])`);
    expect(adviceFor('an embedded column').hint).toContain(`@Index(['address.city'])`);
    expect(adviceFor('raw SQL').hint).toContain(`@Index(['total'])`);
    expect(adviceFor('an EntitySchema').hint).toBe(
      add(`{ columns: ['page'] }`, 'indices of the Visit EntitySchema'),
    );
    expect(adviceFor('an index that is only declared').hint).toMatch(/^The database lacks/);
    expect(adviceFor('an inner join through a junction table').hint).toMatch(/junction table/);
    expect(adviceFor('an inner join through a junction table')).not.toHaveProperty('entity');

    // The decorator of a hint and the SQL beside it make the same index, under the same name.
    const hinted = [
      [Purchase, ['customer'], 'a foreign key'],
      [Purchase, ['status', 'placedAt'], 'equality and an order'],
      [Customer, ['address.city'], 'an embedded column'],
    ] as const;
    const { IndexMetadata } = require('typeorm/metadata/IndexMetadata');
    for (const [target, columns, name] of hinted) {
      const entityMetadata = dataSource.getMetadata(target);
      const index = new IndexMetadata({ entityMetadata, args: { target, columns } });
      index.build(dataSource.namingStrategy);
      expect(adviceFor(name).createIndex).toContain(index.name);
      expect(adviceFor(name).columns).toEqual(index.columns.map((each) => each.databaseName));
    }
  });
});
