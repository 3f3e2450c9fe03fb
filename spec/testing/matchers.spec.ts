import { runWithContext } from 'typeorm-tracing';
import { captureQueries, matchers } from 'typeorm-tracing/testing';
import { anyDriver, here, openShop, range } from '../support';

expect.extend(matchers);

const LIST_LINE = here(3);
const LOOP_LINE = here(3);
async function listPage({ dataSource }, count = 6) {
  await dataSource.query('SELECT id FROM users');
  for (const id of range(count)) await dataSource.query(`SELECT * FROM orders WHERE id = ${id}`);
}

const LOOP = `${LOOP_LINE}
  6 × SELECT * FROM orders WHERE id = ?
    N+1: Read all the rows before the loop: change the condition on id to \`id IN (\${placeholders})\`, select \`id AS loop_key\` too. In the loop, use \`rows.filter((row) => row.loop_key == id)\`.`;
const ALL = `${LIST_LINE}\n  1 × SELECT id FROM users\n\n${LOOP}`;

it('counts statements, and lists them by caller on a failure', async () => {
  const shop = await openShop(anyDriver);
  const queries = await captureQueries(() => listPage(shop));
  expect(queries).toHaveQueryCount(7);
  expect(queries).toHaveAtMostQueries(7);
  expect(queries).not.toHaveQueryCount(8);
  expect(() => expect(queries).toHaveQueryCount(1)).toThrow(
    `Expected 1 query, but 7 ran.\n\n${ALL}`,
  );
  expect(() => expect(queries).toHaveAtMostQueries(6)).toThrow(
    `Expected at most 6 queries, but 7 ran.\n\n${ALL}`,
  );
  expect(() => expect(queries).not.toHaveQueryCount(7)).toThrow('Expected anything but 7 queries');
  expect(() => expect(queries).not.toHaveAtMostQueries(9)).toThrow('Expected more than 9 queries');
});

it('fails on N+1 queries with their line and hint, every time and with the warning off', async () => {
  const shop = await openShop(anyDriver, { logger: { nPlusOne: false } });
  for (const run of [() => listPage(shop), () => runWithContext({}, () => listPage(shop))]) {
    const queries = await captureQueries(run);
    expect(() => expect(queries).toHaveNoNPlusOne()).toThrow(
      `Expected no N+1 queries, but found these.\n\n${LOOP}`,
    );
    expect(queries.filter(({ table }) => table !== 'orders')).toHaveNoNPlusOne();
  }
});

it('shows a long hint and its createIndex whole', () => {
  const hint = `Use \`select([${"'a  b', ".repeat(600)}])\`.`;
  const createIndex = 'CREATE INDEX `IDX_1` ON `orders` (`total`)';
  const finding = { kind: 'missingIndex', message: 'missing index', hint, createIndex };
  const queries = Object.assign([{ fingerprint: 'f', sql: 'SELECT 1', nPlusOneHint: hint }], {
    findings: [finding],
  });
  expect(() => expect(queries).toHaveNoFindings()).toThrow(
    `\n  ${hint}\n  createIndex: ${createIndex}`,
  );
  expect(() => expect(queries).toHaveNoNPlusOne()).toThrow(`N+1: ${hint}`);
});

it('judges each unit of work by itself', async () => {
  const shop = await openShop(anyDriver);
  const queries = await captureQueries(() =>
    Promise.all(range(3).map(() => runWithContext({}, () => listPage(shop, 4)))),
  );
  expect(queries).toHaveNoNPlusOne();
  expect(() => expect(queries).not.toHaveNoNPlusOne()).toThrow('but there were none');
});

it("follows the logger's threshold and ignore list, or a threshold of its own", async () => {
  const strict = await openShop(anyDriver, { logger: { nPlusOne: { threshold: 3 } } });
  const lenient = await openShop(anyDriver, { logger: { nPlusOne: { ignore: ['orders'] } } });
  await expect(captureQueries(() => listPage(strict, 3))).resolves.not.toHaveNoNPlusOne();
  await expect(captureQueries(() => listPage(strict, 2))).resolves.toHaveNoNPlusOne();
  await expect(
    captureQueries(() => listPage(strict, 2), { nPlusOneThreshold: 2 }),
  ).resolves.not.toHaveNoNPlusOne();
  await expect(captureQueries(() => listPage(lenient))).resolves.toHaveNoNPlusOne();
});

it('refuses what is not a capture, and a count that is none, also under not', () => {
  expect(() => expect(Promise.resolve([])).not.toHaveNoNPlusOne()).toThrow(
    'accepts the awaited result of captureQueries',
  );
  expect(() => expect([]).not.toHaveQueryCount(undefined)).toThrow('"count" accepts an integer');
  expect(() => expect([]).toHaveAtMostQueries(-1)).toThrow('"count" accepts an integer');
});
