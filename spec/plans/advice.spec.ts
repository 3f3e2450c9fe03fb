import { captureQueries } from 'typeorm-tracing/testing';
import { isMysqlFamily, isServer, onEachDriver, openShop } from '../support';
import { Customer, fillStore, newStoreDatabase, Purchase } from './store';
import { storeQueries } from './store-queries';
import { stepsOf } from './support';

const adviceIn = ({ findings }) => findings.filter(({ kind }) => kind === 'missingIndex');
const nameOf = ({ table, columns }) => `${table}(${columns.join(', ')})`;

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

    // Each index is there alone, so that none does the work of another.
    const unused = [];
    for (const sql of new Set([...advice.values()].flatMap((each) => each?.createIndex ?? []))) {
      const [, quoted, table] = /INDEX (\S+) ON (\S+)/.exec(sql);
      await dataSource.query(sql);
      for (const query of storeQueries.filter((each) => advice.get(each)?.createIndex === sql)) {
        const after = await explain(query);
        const indexes = after.flatMap(({ plan }) => stepsOf(plan)).map(({ index }) => index);
        if (!indexes.includes(quoted.slice(1, -1)) || adviceIn(after).length > 0)
          unused.push(query.name);
      }
      await dataSource.query(`DROP INDEX ${quoted}${family === 'mysql' ? ` ON ${table}` : ''}`);
    }
    expect(unused).toEqual([]);

    const adviceFor = (name) => advice.get(storeQueries.find((each) => each.name === name));
    const add = (index, entity) =>
      `Add ${index} to the ${entity}, and create the index in a migration.`;
    expect(adviceFor('a foreign key')).toMatchObject({
      entity: 'Purchase',
      hint: add(`@Index(['customer'])`, 'Purchase entity'),
    });
    expect(adviceFor('equality and an order').hint).toContain(`@Index(['status', 'placedAt'])`);
    expect(adviceFor('a column beside a soft delete').hint).toContain(`@Index(['name'])`);
    expect(adviceFor('an embedded column').hint).toContain(`@Index(['address.city'])`);
    expect(adviceFor('raw SQL').hint).toContain(`@Index(['total'])`);
    expect(adviceFor('an EntitySchema').hint).toBe(
      add(`indices: [{ columns: ['page'] }]`, 'Visit EntitySchema'),
    );
    expect(adviceFor('an index that is only declared').hint).toMatch(/^The database lacks/);
    expect(adviceFor('the far side of a junction table').hint).toMatch(/junction table/);
    expect(adviceFor('the far side of a junction table')).not.toHaveProperty('entity');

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
