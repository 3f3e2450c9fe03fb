import { AsyncLocalStorage } from 'node:async_hooks';
import { createNamespace, destroyNamespace } from 'cls-hooked';
import { ClsService } from 'nestjs-cls';
import { runWithContext, runWithLogLevel, TracingLogger } from 'typeorm-tracing';
import {
  anyDriver,
  here,
  inSpan,
  onCleanUp,
  openShop,
  range,
  sleep,
  span,
  spans,
  takeWarnings,
  useSdk,
} from '../support';

useSdk();

const LOOP_LINE = here(2);
async function loadEach({ users }, count = 6) {
  for (const id of range(count)) await users.findOneBy({ id });
}

const request = (shop, count?: number) =>
  inSpan('request', () => runWithContext({}, () => loadEach(shop, count)));
const marks = () => spans('request').map(({ attributes }) => attributes['typeorm.n_plus_one']);
const warnings = (shop) => shop.linesOf('n+1 queries');

it('warns from the threshold on, and marks the span', async () => {
  const shop = await openShop(anyDriver, { logger: { nPlusOne: { threshold: 3 } } });
  await request(shop, 2);
  await request(shop, 3);
  expect(warnings(shop)).toMatchObject([{ count: 3, caller: LOOP_LINE }]);
  expect(marks()).toEqual([undefined, true]);
});

it('warns of a hot route once, but marks every span', async () => {
  const shop = await openShop(anyDriver);
  for (let turn = 0; turn < 3; turn += 1) await request(shop);
  expect(warnings(shop).map(({ level }) => level)).toEqual(['warn', 'info', 'info']);
  expect(marks()).toEqual([true, true, true]);
});

it('logs again after repeatAfterMs, and accounts for the warnings in between', async () => {
  const shop = await openShop(anyDriver, { logger: { nPlusOne: { repeatAfterMs: 300 } } });
  await Promise.all(range(4).map(() => request(shop)));
  await sleep(320);
  await request(shop);
  expect(warnings(shop).length).toBeGreaterThan(1);
  expect(warnings(shop).reduce((sum, { suppressed }) => sum + 1 + suppressed, 0)).toBe(5);
});

it('reports each of two loops in one unit, also if the unit throws', async () => {
  const shop = await openShop(anyDriver);
  const failing = runWithContext({}, async () => {
    await loadEach(shop, 7);
    for (const id of range(5)) await shop.users.findOneBy({ id });
    throw new Error('no');
  });
  await expect(failing).rejects.toThrow('no');
  expect(warnings(shop).map(({ count }) => count)).toEqual([7, 5]);
});

it('still finds a loop after more kinds of read than it remembers', async () => {
  const shop = await openShop(anyDriver, { logger: { level: 'warn' } });
  await runWithContext({}, async () => {
    for (const n of range(450)) await shop.dataSource.query(`SELECT id AS c${n} FROM users`);
    await loadEach(shop);
  });
  expect(warnings(shop)).toMatchObject([{ count: 6 }]);
});

it('does nothing with nPlusOne: false', async () => {
  const shop = await openShop(anyDriver, { logger: { nPlusOne: false } });
  await request(shop);
  expect([warnings(shop), marks()]).toEqual([[], [undefined]]);
});

it('marks the span with only a subscriber, and where the level hides the line', async () => {
  await request(await openShop(anyDriver, { logger: false }));
  expect(marks()).toEqual([true]);
  const shop = await openShop(anyDriver);
  await runWithLogLevel('error', () => request(shop));
  expect([warnings(shop), marks()]).toEqual([[], [true]]);
});

it('goes by the fingerprint alone with caller: false', async () => {
  const shop = await openShop(anyDriver, { logger: { caller: false } });
  await request(shop);
  expect(warnings(shop)).toMatchObject([{ count: 6 }]);
  expect(warnings(shop)[0]).not.toHaveProperty('caller');
});

describe('ignore', () => {
  it.each([
    ['a table', ['users'], 0],
    ['a pattern for a table', [/^use/], 0],
    ['a path', ['insights/warnings.spec'], 0],
    ['a pattern for a path', [/warnings\.spec/g], 0],
    ['the name of a function', ['loadEach'], 0],
    ['a function', ({ table, caller }) => table === 'users' && caller === LOOP_LINE, 0],
    ['a function in the list', ['orders', ({ sql }) => sql.startsWith('SELECT')], 0],
    ['another table, whose name is a part of the path', ['insights'], 1],
  ])('takes %s', async (_, ignore, expected) => {
    const shop = await openShop(anyDriver, { logger: { nPlusOne: { ignore } } });
    await request(shop);
    expect(warnings(shop)).toHaveLength(expected);
    expect(marks()).toEqual([expected ? true : undefined]);
  });

  it('takes a fingerprint', async () => {
    const first = await openShop(anyDriver);
    await request(first);
    const ignore = [warnings(first)[0].fingerprint];
    const second = await openShop(anyDriver, { logger: { nPlusOne: { ignore } } });
    await request(second);
    expect(warnings(second)).toEqual([]);
  });

  it('ignores nothing if its function throws', async () => {
    const ignore = () => JSON.parse('{');
    const shop = await openShop(anyDriver, { logger: { nPlusOne: { ignore } } });
    await request(shop);
    expect(warnings(shop)).toHaveLength(1);
    expect(takeWarnings()).toEqual([expect.stringContaining('"nPlusOne.ignore"')]);
  });
});

describe('where the end is unknown', () => {
  const STORES = {
    AsyncLocalStorage() {
      const context = new AsyncLocalStorage();
      return { context, run: (requestId, fn) => context.run({ requestId }, fn) };
    },
    'one object that all requests share'() {
      const context = new AsyncLocalStorage();
      const shared = {};
      return {
        context,
        run: (requestId, fn) => context.run(Object.assign(shared, { requestId }), fn),
      };
    },
    'cls-hooked'() {
      const context = createNamespace('n-plus-one');
      onCleanUp(() => destroyNamespace('n-plus-one'));
      return {
        context,
        run: (id, fn) => context.runPromise(() => (context.set('requestId', id), fn())),
      };
    },
    'nestjs-cls'() {
      const context = new ClsService<any>(new AsyncLocalStorage());
      return { context, run: (id, fn) => context.run(() => (context.set('requestId', id), fn())) };
    },
    'runWithContext(values, next)': () => ({
      context: undefined,
      run: (requestId, fn) =>
        new Promise((done) => runWithContext({ requestId }, () => void fn().then(done))),
    }),
  };

  it.each(Object.keys(STORES))('warns once, on reaching the threshold, with %s', async (name) => {
    const { context, run } = STORES[name]();
    const shop = await openShop(anyDriver, { logger: { context, nPlusOne: { repeatAfterMs: 0 } } });
    for (const id of ['a', 'b']) await run(id, () => loadEach(shop, 4));
    expect(warnings(shop)).toEqual([]);
    await inSpan('request', () => run('c', () => loadEach(shop, 12)));
    expect(warnings(shop)).toMatchObject([{ count: 5, requestId: 'c' }]);
    expect(span('request').attributes).toMatchObject({
      'typeorm.n_plus_one': true,
      'typeorm.queries': 12,
    });
    expect(shop.linesOf('request summary')).toEqual([]);
  });
});

describe('an inner unit that ends before the work that it started', () => {
  async function startAndReturn(values, work) {
    let proceed, working;
    const ended = new Promise((resolve) => (proceed = resolve));
    await runWithContext(values, async () => void (working = ended.then(work)));
    proceed();
    await working;
  }

  it('leaves that work to the open unit around it', async () => {
    const shop = await openShop(anyDriver);
    await inSpan('request', () =>
      runWithContext({ requestId: 'r1' }, async () => {
        await startAndReturn({ tenant: 'a' }, () => loadEach(shop, 8));
        expect(warnings(shop)).toEqual([]);
      }),
    );
    expect(warnings(shop)).toMatchObject([{ count: 8, requestId: 'r1', caller: LOOP_LINE }]);
    expect(span('request').attributes).toEqual({
      'typeorm.findings': ['nPlusOne'],
      'typeorm.n_plus_one': true,
      'typeorm.queries': 8,
      'typeorm.db_time_ms': shop.linesOf('request summary')[0].dbTimeMs,
    });
  });

  it('does not make one loop of separate requests', async () => {
    const shop = await openShop(anyDriver);
    await runWithContext({}, async () => {
      for (const id of range(8))
        await startAndReturn({ requestId: id }, () => shop.users.findOneBy({ id }));
    });
    expect(shop.linesOf('query')).toHaveLength(8);
    expect(warnings(shop)).toEqual([]);
  });
});

it('is quiet outside a unit of work, and about a timer that outlives its request', async () => {
  const shop = await openShop(anyDriver);
  await loadEach(shop);
  let later;
  await runWithContext({}, async () => void (later = sleep(1).then(() => loadEach(shop))));
  await later;
  expect(shop.linesOf('query')).toHaveLength(12);
  expect(warnings(shop)).toEqual([]);
});

it.each([
  [{ nPlusOne: { threshold: 1 } }, '"nPlusOne.threshold" accepts an integer, 2 or more'],
  [{ nPlusOne: { treshold: 3 } }, 'unknown option "nPlusOne.treshold"'],
  [{ nPlusOne: { ignore: 'users' } }, '"nPlusOne.ignore" accepts a list'],
  [{ heldConnectionMs: -1 }, '"heldConnectionMs" accepts a number of milliseconds'],
  [{ stillRunningMs: '10' }, '"stillRunningMs" accepts a number of milliseconds'],
])('refuses %j', (options, message) => {
  expect(() => new TracingLogger(options as any)).toThrow(message);
});
