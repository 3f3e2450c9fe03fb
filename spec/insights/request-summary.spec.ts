import { trace } from '@opentelemetry/api';
import { currentContext, runWithContext, runWithLogLevel } from 'typeorm-tracing';
import {
  anyDriver,
  errorOf,
  idOf,
  inSpan,
  lineCollector,
  onEachDriver,
  onEachServer,
  openShop,
  range,
  slowSql,
  span,
  useSdk,
} from '../support';

useSdk();

const sum = (lines, field) => lines.reduce((total, line) => total + (line[field] ?? 0), 0);
const summaries = ({ lines }) => lines.filter(({ message }) => message === 'request summary');

onEachDriver((driver) => {
  it('adds up the statements of a unit of work, in one line and on its span', async () => {
    const shop = await openShop(driver);
    await inSpan('request', () =>
      runWithContext({ requestId: 'r1' }, async () => {
        for (const id of [1, 2, 3]) await shop.users.findOneBy({ id });
        await inSpan('step', () => shop.orders.update(1, { total: 5 }));
        await errorOf(shop.dataSource.query('SELECT * FROM missing'));
      }),
    );
    const statements = shop.lines.slice(0, -1);
    expect(shop.lines.at(-1)).toEqual({
      dbUnitId: expect.any(String),
      level: 'info',
      message: 'request summary',
      durationMs: expect.any(Number),
      queries: 5,
      dbTimeMs: expect.closeTo(sum(statements, 'durationMs'), 2),
      poolWaitMs: expect.closeTo(sum(statements, 'poolWaitMs'), 2),
      errors: 1,
      repeated: 2,
      requestId: 'r1',
      trace_id: span('request').spanContext().traceId,
      span_id: idOf(span('request')),
      trace_flags: '01',
    });
    expect(span('request').attributes).toEqual({
      'typeorm.queries': 5,
      'typeorm.db_time_ms': shop.lines.at(-1).dbTimeMs,
    });
    expect(span('step').attributes).toEqual({});
  });

  it('keeps concurrent units apart', async () => {
    const shop = await openShop(driver);
    const unit = (n) =>
      runWithContext({ requestId: n }, () => Promise.all(range(n).map(() => shop.users.count())));
    await Promise.all(range(5).map(unit));
    expect(
      summaries(shop)
        .map(({ requestId, queries }) => `${requestId}:${queries}`)
        .sort(),
    ).toEqual(['1:1', '2:2', '3:3', '4:4']);
  });
});

onEachServer((driver) => {
  it('includes the wait for a connection', async () => {
    const shop = await openShop(driver, { dataSource: { poolSize: 1 } });
    await runWithContext({}, () =>
      Promise.all([shop.dataSource.query(slowSql(driver, 60)), shop.users.count()]),
    );
    expect(summaries(shop)[0].poolWaitMs).toBeGreaterThan(50);
  });
});

it('is written when the unit throws, with the values that were set on the way', async () => {
  const shop = await openShop(anyDriver, {
    logger: { customFields: [(context) => ({ user: context.get('user') })] },
  });
  const failing = runWithContext({}, async () => {
    await shop.users.count();
    currentContext().set('user', 7);
    await shop.orders.count();
    throw new Error('no');
  });
  await errorOf(failing);
  expect(summaries(shop)).toMatchObject([{ queries: 2, errors: 0, user: 7 }]);
});

it('counts a statement that is still running when the unit ends', async () => {
  const shop = await openShop(anyDriver);
  let running;
  await runWithContext({}, async () => void (running = shop.dataSource.query('SELECT 1')));
  await running;
  expect(summaries(shop)).toMatchObject([{ queries: 1 }]);
});

it('does not count an ignored error', async () => {
  const shop = await openShop(anyDriver, { logger: { ignoreError: () => true } });
  await runWithContext({}, () => errorOf(shop.dataSource.query('SELECT * FROM missing')));
  expect(summaries(shop)).toMatchObject([{ queries: 1, errors: 0 }]);
});

it('is written only if a statement of the unit is logged at level info', async () => {
  const shop = await openShop(anyDriver, { logger: { level: 'warn' } });
  await runWithContext({}, () => shop.users.count());
  expect(shop.lines).toEqual([]);
  await runWithLogLevel('info', () => runWithContext({}, () => shop.users.count()));
  expect(summaries(shop)).toHaveLength(1);
});

it('is one line for each destination, with the statements of every DataSource', async () => {
  const shared = lineCollector();
  const first = await openShop(anyDriver, { logger: { logger: shared.write } });
  const second = await openShop(anyDriver, { logger: { logger: shared.write } });
  const third = await openShop(anyDriver);
  await runWithContext({}, () =>
    Promise.all([first, second, third].map(({ users }) => users.count())),
  );
  expect(summaries(shared)).toMatchObject([{ queries: 3 }]);
  expect(summaries(third)).toMatchObject([{ queries: 3 }]);
});

it('counts the statements of an inner unit for the outer one too, and once on a span they share', async () => {
  const shop = await openShop(anyDriver);
  await inSpan('batch', () =>
    runWithContext({ requestId: 'batch' }, async () => {
      for (const requestId of ['a', 'b'])
        await runWithContext({ requestId }, () => shop.users.count());
    }),
  );
  expect(summaries(shop)).toMatchObject([
    { requestId: 'a', queries: 1 },
    { requestId: 'b', queries: 1 },
    { requestId: 'batch', queries: 2 },
  ]);
  expect(span('batch').attributes['typeorm.queries']).toBe(2);
});

it('puts the totals on a span that opens inside the unit, with only a subscriber', async () => {
  const { users } = await openShop(anyDriver, { logger: false });
  await runWithContext({}, () => inSpan('job', () => Promise.all([users.count(), users.find()])));
  expect(span('job').attributes).toEqual({
    'typeorm.queries': 2,
    'typeorm.db_time_ms': expect.any(Number),
  });
});

it('leaves the totals so far on a span that ends before the unit', async () => {
  const { users } = await openShop(anyDriver);
  await trace.getTracer('application').startActiveSpan('request', (started) =>
    runWithContext({}, async () => {
      await users.count();
      started.end();
      await users.count();
    }),
  );
  expect(span('request').attributes['typeorm.queries']).toBe(1);
});

it('leaves a span alone outside a unit of work', async () => {
  const { users } = await openShop(anyDriver);
  await inSpan('startup', () => users.count());
  expect(span('startup').attributes).toEqual({});
});
