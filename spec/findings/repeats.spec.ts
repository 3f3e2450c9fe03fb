// Every finding is in the log once, however its warnings are held back.
import { ConsoleLogger, Logger } from '@nestjs/common';
import { spawnSync } from 'node:child_process';
import { Writable } from 'node:stream';
import pino from 'pino';
import { describeRequest, runJob, runWithContext } from 'typeorm-tracing';
import { createLogger, transports } from 'winston';
import { nestLogger } from '../../lib/frameworks/nestjs/nest-logger';
import { ENV } from '../cli/command';
import { addOrders, AT_ONCE } from '../plans/support';
import {
  anyDriver,
  onCleanUp,
  onEachDriver,
  onEachServer,
  openShop,
  range,
  sleep,
  until,
} from '../support';

const cutJoin = ({ users }) =>
  users.createQueryBuilder('u').leftJoinAndSelect('u.orders', 'o').limit(4).getMany();
const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);
const findingsIn = (lines) => lines.filter(({ finding }) => finding);

async function openWatched(logger, findings = {}, driver = anyDriver) {
  const seen = [];
  const onFinding = (finding) => seen.push(finding);
  const shop = await openShop(driver, {
    logger: { ...logger, findings: { ...findings, onFinding } },
  });
  return { ...shop, seen };
}

function expectAllIn(lines, seen) {
  const logged = findingsIn(lines);
  expect(sum(logged, ({ suppressed }) => 1 + suppressed)).toBe(seen.length);
  const costMs = sum(logged, ({ dbTimeMs, suppressedMs = 0 }) => dbTimeMs + suppressedMs);
  expect(costMs).toBeCloseTo(
    sum(seen, ({ dbTimeMs }) => dbTimeMs),
    2,
  );
}

it('writes a repeat at info, in its own request and with its route', async () => {
  const shop = await openWatched({});
  for (const id of ['a', 'b']) await runJob('report', { id }, () => cutJoin(shop));
  const common = { operation: 'report', findingId: shop.seen[0].findingId, suppressed: 0 };
  await shop.dataSource.destroy();
  expect(findingsIn(shop.lines)).toMatchObject([
    { level: 'warn', requestId: 'a', ...common },
    { level: 'info', requestId: 'b', ...common },
  ]);
});

it('adds repeats up at warn, and writes the last at destroy()', async () => {
  const shop = await openWatched({ level: 'warn' });
  for (const id of range(40)) await runJob('report', { id }, () => cutJoin(shop));
  expect(shop.lines).toHaveLength(1);
  await runJob('shut down', () => shop.dataSource.destroy());
  expect(shop.lines[1]).toMatchObject({ level: 'warn', requestId: 39, suppressed: 38 });
  expectAllIn(shop.lines, shop.seen);
});

it('writes them when the period ends', async () => {
  const shop = await openWatched({ level: 'warn' }, { repeatAfterMs: 200 });
  await Promise.all(range(5).map(() => cutJoin(shop)));
  await until(() => sum(shop.lines, ({ suppressed }) => 1 + suppressed) === 5);
  await shop.dataSource.destroy();
  expectAllIn(shop.lines, shop.seen);
});

it('puts them on the warning of a case that is ten times worse', async () => {
  const shop = await openWatched({ level: 'warn' });
  for (const count of [6, 6, 6, 60])
    await runJob('loop', () => Promise.all(range(count).map((id) => shop.users.findBy({ id }))));
  await shop.dataSource.destroy();
  expect(shop.lines).toMatchObject([{ count: 6 }, { count: 60, suppressed: 2 }]);
  expectAllIn(shop.lines, shop.seen);
});

it('writes them when there are more kinds of warning than it remembers', async () => {
  const shop = await openWatched({ level: 'warn' });
  for (const n of [0, 0, ...range(1001)])
    await runWithContext({}, () => (describeRequest({ route: `/r${n}` }), cutJoin(shop)));
  expect(shop.lines.filter(({ route }) => route === '/r0')).toMatchObject([{}, { suppressed: 1 }]);
  expectAllIn(shop.lines, shop.seen);
});

/** Makes NestJS write warnings and errors to a list. */
function nestWarningsTo(lines) {
  class Collector extends ConsoleLogger {
    protected override printMessages(messages: unknown[]) {
      lines.push(...messages);
    }
  }
  const before = (Logger as any).staticInstanceRef;
  onCleanUp(() => Logger.overrideLogger(before));
  Logger.overrideLogger(new Collector('', { logLevels: ['warn', 'error'] }));
}

it.each<[string, (lines: any[]) => any]>([
  ['pino', (lines) => pino({ level: 'warn' }, { write: (text) => lines.push(JSON.parse(text)) })],
  [
    'winston',
    (lines) => {
      const stream = new Writable({
        objectMode: true,
        write: (line, _, done) => done(void lines.push(line)),
      });
      return createLogger({ transports: new transports.Stream({ stream, level: 'warn' }) });
    },
  ],
  ['a NestJS logger', (lines) => (nestWarningsTo(lines), new Logger('TypeORM'))],
  ["the NestJS module's logger", (lines) => (nestWarningsTo(lines), nestLogger())],
])('adds them up at level info if %s drops that', async (_, loggerOf) => {
  const lines = [];
  const shop = await openWatched({ logger: loggerOf(lines) });
  for (let turn = 0; turn < 5; turn += 1) await cutJoin(shop);
  await shop.dataSource.destroy();
  expect(lines).toMatchObject([{ suppressed: 0 }, { suppressed: 3 }]);
  expectAllIn(lines, shop.seen);
});

it.each(['', 'process.exit()', 'throw new Error()'])(
  'writes them when a process ends: %s',
  (ending) => {
    const program = `
    const { DataSource } = require('typeorm');
    const { runJob, TracingLogger } = require('typeorm-tracing');
    new DataSource({ type: 'sqljs', logger: new TracingLogger() }).initialize().then(async (source) => {
      const read = (n) => source.query('SELECT * FROM sqlite_master WHERE rootpage = ' + n);
      for (let n = 0; n < 4; n += 1) await runJob('job', () => Promise.all([1, 2, 3, 4, 5].map(read)));
      ${ending};
    });`;
    const { stdout } = spawnSync(process.execPath, ['-e', program], { env: ENV, encoding: 'utf8' });
    const lines = stdout
      .trim()
      .split('\n')
      .map((text) => JSON.parse(text));
    expect(findingsIn(lines)).toMatchObject([{ suppressed: 0 }, { suppressed: 2 }]);
  },
);

onEachDriver((driver) => {
  it('gives a missing index the cost of its query, also of the runs after the plan', async () => {
    const shop = await openWatched({ explain: AT_ONCE }, {}, driver);
    await addOrders(shop.dataSource);
    shop.clear();
    const read = () => shop.orders.findBy({ total: 2000 });
    await read();
    await until(() => shop.seen.length > 0);
    for (let turn = 0; turn < 10; turn += 1) await read();
    await shop.dataSource.destroy();
    const queryMs = sum(shop.linesOf('query'), (line) => line.durationMs - (line.poolWaitMs ?? 0));
    expect(sum(shop.seen, ({ dbTimeMs }) => dbTimeMs)).toBeCloseTo(queryMs, 1);
    expect(shop.linesOf('missing index')).toMatchObject([{ dependsOnTime: true }, {}]);
    expectAllIn(shop.lines, shop.seen);
  });
});

onEachServer((driver) => {
  it('counts 1,200 requests that queue for the pool in a few lines, and takes none for an N+1', async () => {
    const shop = await openShop(driver, {
      logger: {
        level: 'warn',
        slowThresholdMs: 100,
        stillRunningMs: 100,
        findings: { poolExhausted: { waitMs: 50 } },
      },
      dataSource: { poolSize: 1 },
    });
    const holder = shop.dataSource.createQueryRunner();
    await holder.connect();
    shop.clear();
    const queued = range(1200).map((id) => runJob('read', () => shop.users.findOneBy({ id })));
    await until(() => shop.linesOf('pool exhausted').length > 0);
    await sleep(150);
    await holder.release();
    await Promise.all(queued);
    await shop.dataSource.destroy();

    const waits = shop.linesOf('slow pool wait');
    // A stall of the machine makes a statement slow in itself.
    const slow = shop.linesOf('slow query');
    expect(sum([...waits, ...slow], ({ suppressed = 0 }) => 1 + suppressed)).toBe(1200);
    expect(sum(waits, ({ suppressedMs = 0 }) => suppressedMs)).toBeGreaterThan(100 * 1000);
    expect(shop.linesOf('query still running').length).toBeGreaterThan(0);
    expect(shop.lines.length - slow.length).toBeLessThan(15);
    expect([...new Set(findingsIn(shop.lines).map(({ finding }) => finding))]).toEqual([
      'poolExhausted',
    ]);
  });
});
