// Runs where pg-native is installed, with the URL of a server that is thrown away afterwards.
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { DataSource } = require('typeorm');
const { TracingLogger } = require('typeorm-tracing');
const { captureQueries } = require('typeorm-tracing/testing');

const warnings = [];
process.on('warning', ({ name, message }) => name.startsWith('Typeorm') && warnings.push(message));

async function open(url, explain) {
  const lines = [];
  const write = (level, message) => lines.push(message);
  const logger = new TracingLogger({ logger: write, level: 'info', explain });
  const dataSource = await new DataSource({
    type: 'postgres',
    url,
    logger,
    poolSize: 2,
  }).initialize();
  assert.ok(dataSource.driver.master._clients[0].native, 'pg-native is not in use');
  /** Resolves once all earlier plans are done with too. */
  const explained = (sql, values) =>
    captureQueries(() => dataSource.query(sql, values), { explain: true });
  return { dataSource, lines, explained };
}

async function main(url) {
  const { dataSource, lines, explained } = await open(url, {
    afterMs: 0,
    maxPerMinute: 3,
    timeoutMs: 60_000,
  });
  await dataSource.query('CREATE TABLE orders AS SELECT generate_series(1, 5000) AS total');
  for (let n = 0; n < 6; n++) await dataSource.query(`SELECT total AS n${n} FROM orders`);
  const read = ['SELECT * FROM orders WHERE total = $1', [7]];
  const [{ createIndex }] = (await explained(...read)).findings;
  assert.equal(lines.filter((message) => message === 'query plan').length, 3);
  await dataSource.query(createIndex);
  const after = await explained(...read);
  assert.deepEqual([after[0].plan.step, after.findings], ['index lookup', []]);
  assert.equal(dataSource.driver.master.totalCount, 1);
  assert.deepEqual(warnings, []);

  // One whose full pool leaves no room.
  await dataSource.query(`CREATE ROLE limited LOGIN PASSWORD 'limited' CONNECTION LIMIT 2`);
  const limited = await open(
    Object.assign(new URL(url), { username: 'limited', password: 'limited' }).href,
  );
  await Promise.all([1, 2].map(() => limited.dataSource.query('SELECT pg_sleep(0.05)')));
  await limited.explained('SELECT 1');
  await sleep(1);
  assert.match(warnings.join('\n'), /^[^\n]*leaves no room[^\n]*$/);
  await Promise.all([limited.dataSource.destroy(), dataSource.destroy()]);
}

main(process.argv[2]);
