// The advice of the warnings that are no findings.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runJob, SpanSubscriber } from 'typeorm-tracing';
import {
  anyDriver,
  errorOf,
  isServer,
  onCleanUp,
  onEachDriver,
  openShop,
  Order,
  range,
  sleep,
  spans,
  takeWarnings,
  until,
  useSdk,
} from '../support';
import { codeOf, evaluate, run } from './follow';

useSdk();

it('a subscriber that is listed as the warning says gives spans', async () => {
  const traced = async (dataSource) => {
    const { users } = await openShop(anyDriver, { dataSource });
    await users.count();
    return spans('SELECT users').length;
  };
  expect(await traced({ subscribers: [new SpanSubscriber()] })).toBe(0);
  const pieces = codeOf(takeWarnings()[0]);
  expect(pieces).toHaveLength(2);
  for (const code of pieces)
    expect(await traced(await evaluate(`{ ${code} }`, { SpanSubscriber, options: {} }))).toBe(1);
  expect(takeWarnings()).toEqual([]);
});

describe('the warning that no statement had a request', () => {
  // The thousand statements would take too long on a server.
  onEachDriver(
    (driver) =>
      it('ends with either piece of its advice, and the first gives summaries', async () => {
        let now = performance.now();
        const clock = jest.spyOn(performance, 'now').mockImplementation(() => now);
        onCleanUp(() => clock.mockRestore());
        async function work(around, logger = {}) {
          const shop = await openShop(driver, { logger, subscriber: false });
          await around(async () => {
            for (const n of range(1000)) await shop.dataSource.query(`SELECT ${n}`);
            now += 61_000;
            await shop.dataSource.query('SELECT 1');
          });
          return { warnings: takeWarnings(), summaries: shop.linesOf('request summary') };
        }
        const [inJob, option] = codeOf((await work((fn) => fn())).warnings[0]);
        expect(await work((fn) => evaluate(inJob, { runJob, name: 'job', fn }))).toMatchObject({
          warnings: [],
          summaries: [{ queries: 1001 }],
        });
        expect((await work((fn) => fn(), await evaluate(`{ ${option} }`))).warnings).toEqual([]);
      }),
    ['better-sqlite3', 'sqljs'],
  );
});

onEachDriver((driver) =>
  it("the manual's way to end a runner leaves none held and no transaction abandoned", async () => {
    const manual = readFileSync(join(__dirname, '../../docs/log-lines.md'), 'utf8');
    const [, code] = /## Stuck work.*?```ts\n(?:declare .*?\n)*(.*?)```/s.exec(manual);
    const shop = await openShop(driver, { logger: { heldConnectionMs: 200 } });
    const { dataSource, orders, linesOf } = shop;
    const work = async (manager) => {
      await manager.insert(Order, { total: -1 });
      throw new Error('declined');
    };

    const runner = dataSource.createQueryRunner();
    await runner.startTransaction();
    await errorOf(work(runner.manager));
    await until(() => linesOf('connection held').length > 0);
    await runner.release();
    expect(linesOf('transaction abandoned')).toHaveLength(isServer(driver) ? 1 : 0);
    await dataSource.destroy();
    await dataSource.initialize();

    expect((await errorOf(run(code, { dataSource, work }))).message).toBe('declined');
    shop.lines.splice(0, Infinity, ...linesOf('transaction abandoned').slice(1));
    await sleep(250);
    expect(shop.lines).toEqual([]);
    await run(code, { dataSource, work: (manager) => manager.insert(Order, { total: -2 }) });
    expect(await orders.findBy([{ total: -1 }, { total: -2 }])).toMatchObject([{ total: -2 }]);
  }),
);
