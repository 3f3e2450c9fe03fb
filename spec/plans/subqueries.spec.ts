// MySQL and MariaDB run some subqueries to plan a statement. The session's counters show which.
import { captureQueries } from 'typeorm-tracing/testing';
import { onCleanUp, onEachDriver, openShop } from '../support';
import { addOrders } from './support';

/** Each has to read all of `orders`. */
const SUBQUERIES = [
  'SELECT AVG(total) AS v FROM orders WHERE total + 1 = 11',
  'SELECT total AS v FROM orders WHERE total + 1 = 5001',
  'SELECT total AS v FROM orders ORDER BY total LIMIT 1',
  'SELECT DISTINCT 1 AS v FROM orders WHERE total + 1 = 5001',
  'SELECT 1 AS v FROM orders WHERE total + 1 = 5001',
  'SELECT total AS v FROM orders WHERE total = 5000 GROUP BY total',
  'SELECT total AS v FROM orders WHERE total = 5000 UNION SELECT total FROM orders WHERE total = 5000',
  'SELECT (SELECT total FROM orders WHERE total = 5000) AS v',
  'SELECT (SELECT total FROM orders WHERE total = 5000) AS v FROM tags WHERE id = 1',
  'SELECT STDDEV_POP(total) AS v FROM orders',
];

const PLACES = [
  'SELECT id FROM orders WHERE total > ($)',
  'SELECT id FROM users WHERE id = ($)',
  'SELECT id FROM users WHERE id IN ($)',
  'SELECT id FROM users WHERE id = 1 AND id IN ($)',
  'SELECT id FROM users WHERE id NOT IN ($)',
  'SELECT id FROM users WHERE id > ALL ($)',
  'SELECT id FROM users WHERE 1 IN ($)',
  'SELECT id FROM users WHERE id = 1 OR EXISTS ($)',
  'SELECT id FROM users WHERE EXISTS ($)',
  'SELECT id FROM users WHERE id = 1 AND EXISTS ($)',
  'SELECT id FROM users WHERE NOT EXISTS ($)',
  'SELECT 1 FROM (SELECT 1) one WHERE EXISTS ($)',
  'SELECT u.id FROM users u JOIN tags t ON t.id = ($)',
  'SELECT u.id FROM users u JOIN ($) d ON d.v = u.id',
  'SELECT * FROM ($) d',
  'SELECT * FROM ($) d WHERE v = 1',
  'WITH d AS ($) SELECT * FROM d',
  'SELECT ($) AS v',
  'SELECT id, ($) AS v FROM users',
  'SELECT id, ($) AS v FROM users ORDER BY v',
  'SELECT ($) AS v, COUNT(*) FROM users GROUP BY v',
  'SELECT DISTINCT ($) AS v FROM users',
  'SELECT id, ($) AS v FROM users HAVING v > 1',
  'SELECT id, ($) IS NULL FROM users',
  'SELECT id, ($) = id FROM users',
  'SELECT id, ($) LIKE name FROM users',
  `SELECT id, ($) REGEXP 'a' FROM users`,
  'SELECT id FROM users ORDER BY ($)',
];

onEachDriver(
  (driver) => {
    it('explains no statement of which the server would run a subquery', async () => {
      const { dataSource } = await openShop(driver, { logger: { level: 'silent' } });
      await addOrders(dataSource);
      const runner = dataSource.createQueryRunner();
      onCleanUp(() => runner.release());
      const rowsRead = async () =>
        (await runner.query(`SHOW SESSION STATUS LIKE 'Handler_read%next'`)).reduce(
          (sum, { Value }) => sum + Number(Value),
          0,
        );
      const isRunToPlan = async (sql: string) => {
        const before = await rowsRead();
        await runner.query(`EXPLAIN ${sql}`);
        return (await rowsRead()) - before > 1000;
      };
      const hasPlan = async (sql: string) =>
        (await captureQueries(() => runner.query(sql), { explain: true }))[0].plan !== undefined;

      const [run, explained] = [[], []];
      for (const sql of PLACES.flatMap((place) =>
        SUBQUERIES.map((each) => place.replace('$', each)),
      )) {
        // Neither has a LIMIT in a list.
        if (/(?:IN|ALL) \(.*LIMIT/.test(sql) || !(await isRunToPlan(sql))) continue;
        run.push(sql);
        if (await hasPlan(sql)) explained.push(sql);
      }
      expect(explained).toEqual([]);
      expect(run).not.toEqual([]);

      for (const sql of [
        'SELECT id FROM users WHERE id IN (SELECT userId FROM orders WHERE total = 20)',
        'SELECT id FROM users u WHERE EXISTS (SELECT 1 FROM orders WHERE userId = u.id)',
        'SELECT id, (SELECT SUM(total) FROM orders WHERE userId = u.id) AS spent FROM users u',
        'SELECT DISTINCT d.id FROM (SELECT id FROM orders WHERE total = 20) d LIMIT 5',
      ]) {
        expect([sql, await hasPlan(sql), await isRunToPlan(sql)]).toEqual([sql, true, false]);
      }
    });
  },
  ['mysql', 'mariadb'],
);
