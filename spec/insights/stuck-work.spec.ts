import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { currentContext, runWithContext, runWithLogLevel } from 'typeorm-tracing';
import {
  anyDriver,
  here,
  idOf,
  onEachDriver,
  onEachServer,
  openShop,
  range,
  sleep,
  span,
  until,
  useSdk,
} from '../support';

useSdk();

const LIMIT_MS = 100;
const LIMITS = { stillRunningMs: LIMIT_MS, heldConnectionMs: LIMIT_MS };
const pastTheLimit = () => sleep(LIMIT_MS * 2);
const of = (shop, requestId) =>
  shop.lines.filter((line) => line.level === 'warn' && line.requestId === requestId);

/** Holds up every statement that mentions `hang`, until `release` is called. sql.js awaits the hook. */
async function openHangingShop(logger: object = LIMITS) {
  const shop = await openShop('sqljs', { logger });
  let release;
  const released = new Promise((resolve) => (release = resolve));
  shop.dataSource.subscribers.push({
    beforeQuery: ({ query }) => (query.includes('hang') ? released : undefined),
  } as any);
  return { ...shop, release };
}

onEachDriver((driver) => {
  it('reports a transaction left open once, with the request and the line that began it', async () => {
    const shop = await openShop(driver, { logger: { heldConnectionMs: LIMIT_MS } });
    const runner = shop.dataSource.createQueryRunner();
    const caller = here(2);
    await runWithContext({ requestId: 'leak' }, async () => {
      await runner.startTransaction();
      await runner.startTransaction();
    });
    await until(() => of(shop, 'leak').length > 0);
    await pastTheLimit();
    await runner.rollbackTransaction();
    await runner.rollbackTransaction();
    await runner.release();
    expect(of(shop, 'leak')).toMatchObject([
      { message: 'connection held', inTransaction: true, caller },
    ]);
    expect(of(shop, 'leak')[0].elapsedMs).toBeGreaterThanOrEqual(LIMIT_MS);
  });

  it('reports nothing after the work has ended, or the DataSource is destroyed', async () => {
    const shop = await openShop(driver, { logger: LIMITS });
    await shop.dataSource.transaction((manager) => manager.query('SELECT 1'));
    shop.clear();
    await pastTheLimit();
    expect(shop.lines).toEqual([]);
    await shop.dataSource.createQueryRunner().startTransaction();
    await shop.dataSource.destroy();
    shop.clear();
    await pastTheLimit();
    expect(shop.lines).toEqual([]);
  });
});

onEachServer((driver) => {
  it('reports a runner that is never released', async () => {
    const shop = await openShop(driver, { logger: LIMITS });
    const runner = shop.dataSource.createQueryRunner();
    await runWithContext({ requestId: 'leak' }, () => runner.connect());
    await until(() => of(shop, 'leak').length > 0);
    await runner.release();
    expect(of(shop, 'leak')).toMatchObject([
      { message: 'connection held', inTransaction: false, caller: here(-4) },
    ]);
  });

  it('reports a statement that waits for a lock, and not its connection as well', async () => {
    const shop = await openShop(driver, { logger: { ...LIMITS, heldConnectionMs: LIMIT_MS + 20 } });
    const holder = shop.dataSource.createQueryRunner();
    await holder.startTransaction();
    await holder.query('UPDATE orders SET total = 1 WHERE id = 1');
    const blocked = runWithContext({ requestId: 'blocked' }, () =>
      shop.orders.update(1, { total: 2 }),
    );
    await until(() => of(shop, 'blocked').length > 0);
    await pastTheLimit();
    await holder.commitTransaction();
    await Promise.all([blocked, holder.release()]);
    expect(of(shop, 'blocked')).toMatchObject([
      { message: 'query still running', table: 'orders' },
    ]);
  });

  it('reports a runner that is never released after a first statement that hung', async () => {
    const shop = await openShop(driver, { logger: { ...LIMITS, heldConnectionMs: LIMIT_MS + 20 } });
    const [holder, leaked] = range(2).map(() => shop.dataSource.createQueryRunner());
    await holder.startTransaction();
    await holder.query('UPDATE orders SET total = 1 WHERE id = 1');
    const blocked = runWithContext({ requestId: 'leak' }, () =>
      leaked.query('UPDATE orders SET total = 2 WHERE id = 1'),
    );
    await until(() => of(shop, 'leak').length > 0);
    await pastTheLimit();
    await holder.commitTransaction();
    await Promise.all([blocked, holder.release()]);
    await until(() => of(shop, 'leak').length > 1);
    await pastTheLimit();
    await leaked.release();
    expect(of(shop, 'leak')).toMatchObject([
      { message: 'query still running' },
      { message: 'connection held', inTransaction: false },
    ]);
  });

  it.each([
    ['once, with the line that began it', 3_000_000, 1],
    ['not if heldConnectionMs is 0', 0, 0],
  ])('reports a transaction whose runner is released: %s', async (_, heldConnectionMs, count) => {
    const shop = await openShop(driver, { logger: { heldConnectionMs } });
    const runner = shop.dataSource.createQueryRunner();
    const caller = here(4);
    await runWithContext({ requestId: 'leak' }, async () => {
      await runner.startTransaction();
      await runner.commitTransaction();
      await runner.startTransaction();
      await runner.startTransaction();
    });
    await runner.release();
    const line = { message: 'transaction abandoned', elapsedMs: expect.any(Number), caller };
    expect(of(shop, 'leak')).toMatchObject(Array(count).fill(line));
  });
});

it('reports each hanging statement once, while it hangs, with its request, line and span', async () => {
  const shop = await openHangingShop();
  const start = (requestId) =>
    runWithContext({ requestId }, () => shop.dataSource.query("SELECT 'hang' FROM users"));
  const first = start('first');
  await sleep(LIMIT_MS / 2);
  const second = runWithContext({ requestId: 'second' }, () =>
    shop.dataSource.query("SELECT 'hang' FROM orders"),
  );
  await until(() => of(shop, 'second').length > 0);
  await pastTheLimit();
  shop.release();
  await Promise.all([first, second]);
  expect(of(shop, 'first')).toMatchObject([
    {
      message: 'query still running',
      sql: 'SELECT ? FROM users',
      caller: expect.stringContaining('stuck-work.spec.ts'),
      span_id: idOf(span('SELECT users')),
    },
  ]);
  expect(of(shop, 'second')).toHaveLength(1);
  expect(of(shop, 'second')[0].elapsedMs).toBeGreaterThanOrEqual(LIMIT_MS);
});

it('is turned off by 0, and by the level', async () => {
  const off = await openHangingShop({ stillRunningMs: 0, heldConnectionMs: 0 });
  const silenced = await openHangingShop();
  const hang = ({ dataSource }) =>
    runWithContext({ requestId: 'quiet' }, () =>
      dataSource.transaction((manager) => manager.query("SELECT 'hang'")),
    );
  const hanging = [hang(off), runWithLogLevel('error', () => hang(silenced))];
  await pastTheLimit();
  for (const shop of [off, silenced]) shop.release();
  await Promise.all(hanging);
  expect([...of(off, 'quiet'), ...of(silenced, 'quiet')]).toEqual([]);
});

it('writes outside the context of the request that set the timer', async () => {
  const store = new AsyncLocalStorage();
  const seen = [];
  const logger = (_, message) =>
    message === 'query still running' && seen.push([store.getStore(), currentContext()]);
  const shop = await openHangingShop({ ...LIMITS, logger });
  await pastTheLimit();
  seen.length = 0;
  const hanging = store.run('request', () =>
    runWithContext({}, () => shop.dataSource.query("SELECT 'hang'")),
  );
  await until(() => seen.length > 0);
  shop.release();
  await hanging;
  expect(seen).toEqual([[undefined, undefined]]);
});

it('sets one timer for all the statements of a DataSource, which does not keep the process alive', async () => {
  const shops = [
    await openShop(anyDriver, { cold: true }),
    await openShop(anyDriver, { cold: true }),
  ];
  const timers = [];
  const hook = createHook({
    init: (_, type, __, timer) =>
      type === 'Timeout' && /observer/.test(new Error().stack) && timers.push(timer),
  });
  for (const { dataSource } of shops) await dataSource.destroy();
  hook.enable();
  for (const { dataSource } of shops) {
    await dataSource.initialize();
    for (const n of range(20)) await dataSource.query(`SELECT ${n}`);
  }
  hook.disable();
  const live = () => timers.filter((timer) => !timer._destroyed);
  expect(timers.length).toBeLessThan(5);
  expect(live().map((timer) => timer.hasRef())).toEqual([false, false]);
  for (const { dataSource } of shops) await dataSource.destroy();
  expect(live()).toEqual([]);
});
