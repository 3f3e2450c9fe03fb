import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { DataSource } from 'typeorm';
import { instrument, runJob, runWithLogLevel } from 'typeorm-tracing';
import { ENV, scratch } from '../cli/command';
import { openNest } from '../frameworks/nest';
import { AT_ONCE } from '../plans/support';
import { anyDriver, onCleanUp, openShop, range, takeWarnings, until, User } from '../support';

function logFile(name = 'all.log') {
  const { folder, remove } = scratch();
  const path = join(folder, name);
  process.env.TYPEORM_TRACING_LOG = path;
  onCleanUp(() => (delete process.env.TYPEORM_TRACING_LOG, remove()));
  const text = () => readFileSync(path, 'utf8');
  const lines = () =>
    text()
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
  return { path, text, lines, ofJobs: () => lines().filter(({ dbUnitId }) => dbUnitId) };
}

const loop = ({ users }) =>
  runJob('loop', () => Promise.all(range(5).map((n) => users.findBy({ email: `secret${n}` }))));
const ONE_LOOP = [...Array(5).fill('query'), 'request summary', 'n+1 queries'];

it.each<[string, any]>([
  ['a silent logger and a subscriber', { logger: { level: 'silent' } }],
  ['a logger alone', { subscriber: false }],
  ['a subscriber alone', { logger: false }],
])('gets each statement, summary and finding once, with %s', async (_, options) => {
  const file = logFile();
  const shop = await openShop(anyDriver, options);
  await loop(shop);
  instrument(shop.dataSource);
  await loop(shop);
  expect(file.ofJobs().map(({ message }) => message)).toEqual([...ONE_LOOP, ...ONE_LOOP]);
  expect(file.text()).not.toContain('secret');
  expect(statSync(file.path).mode & 0o777).toBe(0o600);
});

it('gets them from the NestJS module', async () => {
  const file = logFile();
  const { app, lines } = await openNest({}, { level: 'error' });
  await loop({ users: app.get(DataSource).getRepository(User) });
  expect(file.ofJobs().map(({ message }) => message)).toEqual(ONE_LOOP);
  expect(lines).toEqual([]);
});

it("leaves the application's log as it is", async () => {
  const file = logFile();
  const shop = await openShop(anyDriver, { logger: { level: 'warn' } });
  await loop(shop);
  await runJob('quiet', () => runWithLogLevel('silent', () => shop.orders.count()));
  expect(shop.lines).toMatchObject([{ message: 'n+1 queries' }]);
  expect(file.ofJobs().slice(-3)).toMatchObject([
    shop.lines[0],
    { table: 'orders' },
    { queries: 1 },
  ]);
});

it('gets plans, and follows the options for values and fields', async () => {
  const file = logFile();
  const shop = await openShop(anyDriver, {
    logger: { level: 'silent', explain: AT_ONCE, parameters: 'all', customFields: [{ big: 1n }] },
  });
  await runJob('read', () => shop.users.findBy({ name: 'Ann', password: 'secret' }));
  await until(() => file.ofJobs().length === 3);
  expect(file.ofJobs()).toMatchObject([
    { parameters: expect.arrayContaining(['Ann']), big: '1' },
    { message: 'request summary' },
    { message: 'query plan' },
  ]);
  expect(file.text()).not.toContain('secret');
});

it('has one summary of a job that uses two DataSources', async () => {
  const file = logFile();
  const shops = [await openShop(anyDriver), await openShop(anyDriver, { logger: false })];
  await runJob('both', () => Promise.all(shops.map(({ users }) => users.count())));
  expect(file.ofJobs()).toMatchObject([{}, {}, { queries: 2 }]);
});

it('says once that it cannot be written, and harms nothing', async () => {
  logFile('no-such-folder/all.log');
  const shop = await openShop(anyDriver);
  expect(await loop(shop)).toHaveLength(5);
  expect(shop.lines.map(({ message }) => message)).toEqual(ONE_LOOP);
  expect(takeWarnings()).toEqual([expect.stringContaining('TYPEORM_TRACING_LOG')]);
});

it('keeps the long lines of processes and workers apart, and loses none when they are killed', async () => {
  const file = logFile();
  const work = `
    const { DataSource } = require('typeorm');
    const { runJob, TracingLogger } = require('typeorm-tracing');
    const logger = new TracingLogger({ level: 'silent', customFields: [{ long: 'x'.repeat(20000) }] });
    const work = async () => {
      const source = await new DataSource({ type: 'sqljs', logger }).initialize();
      for (let n = 0; n < 150; n += 1) await runJob('job', () => source.query('SELECT 1'));
    };`;
  const inWorker = `${work} work().then(() => require('node:worker_threads').parentPort.postMessage(1));`;
  const program = `${work}
    const worker = new (require('node:worker_threads').Worker)(${JSON.stringify(inWorker)}, { eval: true });
    const ended = require('node:events').once(worker, 'message').then(() => worker.terminate());
    Promise.all([work(), ended]).then(() => process.kill(process.pid, 'SIGKILL'));`;
  const env = { ...ENV, TYPEORM_TRACING_LOG: file.path };
  const run = () =>
    once(spawn(process.execPath, ['-e', program], { env, stdio: 'inherit' }), 'exit');
  expect(await Promise.all([run(), run()])).toEqual(range(2).map(() => [null, 'SIGKILL']));
  const summaries = file.ofJobs().filter(({ queries }) => queries === 1);
  expect(new Set(summaries.map(({ dbUnitId }) => dbUnitId)).size).toBe(600);
  expect(file.ofJobs()).toHaveLength(1200);
});
