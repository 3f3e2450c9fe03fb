import { metrics } from '@opentelemetry/api';
import { AlwaysOffSampler, BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { runWithContext } from 'typeorm-tracing';
import {
  anyDriver,
  collectMetrics,
  errorOf,
  isServer,
  millisecondsOf,
  onEachDriver,
  openShop,
  range,
  span,
  spans,
  systemOf,
  takeWarnings,
  useSdk,
} from '../support';
import { DURATION, newMeters, pointsOf, ROWS, totalCount, withSummary } from './points';

useSdk();

const DUPLICATE = "INSERT INTO users (email) VALUES ('user1@example.com')";

onEachDriver((driver) => {
  it("records a statement's duration and rows under its span's attributes", async () => {
    const { users } = await openShop(driver, {
      logger: { customFields: [{ tenant: 'acme' }] },
      subscriber: { parameters: 'all' },
    });
    await runWithContext({ requestId: 'r1' }, () => users.find());

    const { attributes } = span('SELECT users');
    const [duration] = withSummary(await pointsOf(DURATION), 'SELECT users');
    expect(duration.attributes).toEqual({
      'db.system.name': systemOf(driver),
      'db.namespace': attributes['db.namespace'],
      'db.query.summary': 'SELECT users',
      'db.collection.name': 'users',
      'db.operation.name': 'SELECT',
      'server.address': isServer(driver) ? '127.0.0.1' : undefined,
      'server.port': attributes['server.port'],
    });
    expect(duration.value.count).toBe(1);
    expect(duration.value.sum * 1000).toBeCloseTo(millisecondsOf(span('SELECT users')), 1);
    expect(withSummary(await pointsOf(ROWS), 'SELECT users')).toMatchObject([
      { attributes: duration.attributes, value: { count: 1, sum: 6 } },
    ]);
  });

  it('counts no returned rows for a write', async () => {
    const { users } = await openShop(driver);
    await users.update(1, { name: 'Ada' });
    expect(withSummary(await pointsOf(DURATION), 'UPDATE users')).toHaveLength(1);
    expect(withSummary(await pointsOf(ROWS), 'UPDATE users')).toEqual([]);
  });

  it.each([false, true])('gives an error the codes of its span (ignored: %s)', async (ignored) => {
    const { dataSource } = await openShop(driver, { logger: { ignoreError: () => ignored } });
    await errorOf(dataSource.query(DUPLICATE));
    const [{ attributes }] = withSummary(await pointsOf(DURATION), 'INSERT users');
    for (const key of ['error.type', 'db.response.status_code']) {
      expect(attributes[key]).toBe(span('INSERT users').attributes[key]);
    }
    expect('error.type' in attributes).toBe(!ignored);
  });
});

it('has the units and buckets of the conventions', async () => {
  await (await openShop(anyDriver)).users.find();
  const found = await collectMetrics();
  const shapeOf = (name) => {
    const { descriptor, scope, dataPoints } = found.find((each) => each.descriptor.name === name);
    return [scope.name, descriptor.unit, (dataPoints[0].value as any).buckets.boundaries.join()];
  };
  expect(shapeOf(DURATION)).toEqual([
    'typeorm-tracing',
    's',
    '0.001,0.005,0.01,0.05,0.1,0.5,1,5,10',
  ]);
  expect(shapeOf(ROWS)).toEqual([
    'typeorm-tracing',
    '{row}',
    '1,2,5,10,20,50,100,200,500,1000,2000,5000,10000',
  ]);
});

it.each([
  ['filter', { filter: () => false }],
  ['requireParentSpan', { requireParentSpan: true }],
  ['sampling', { tracerProvider: new BasicTracerProvider({ sampler: new AlwaysOffSampler() }) }],
])('counts a statement whose span is dropped by %s', async (_, subscriber) => {
  await (await openShop(anyDriver, { subscriber })).users.find();
  expect(spans()).toEqual([]);
  expect(totalCount(withSummary(await pointsOf(DURATION), 'SELECT users'))).toBe(1);
});

it('records nothing with metrics: false', async () => {
  await (await openShop(anyDriver, { subscriber: { metrics: false } })).users.find();
  expect(spans()).toHaveLength(1);
  expect(await collectMetrics()).toEqual([]);
});

it('takes its provider, namespace and constant attributes from the options', async () => {
  const { meterProvider, points } = newMeters();
  const subscriber = { meterProvider, dbName: 'shop', attributes: { team: 'checkout' } };
  await (await openShop(anyDriver, { subscriber })).users.find();
  expect(withSummary(await points(DURATION), 'SELECT users')).toMatchObject([
    { attributes: { 'db.namespace': 'shop', team: 'checkout' } },
  ]);
  expect(await collectMetrics()).toEqual([]);
});

it('follows a global provider that is registered late, and then replaced', async () => {
  metrics.disable();
  const { users } = await openShop(anyDriver);
  await users.find();
  const all = [newMeters(), newMeters()];
  for (const { meterProvider } of all) {
    metrics.disable();
    metrics.setGlobalMeterProvider(meterProvider);
    await users.find();
  }
  for (const { points } of all) expect(totalCount(await points(DURATION))).toBe(1);
});

it('warns once of a provider that throws, and goes on tracing', async () => {
  const getMeter = () => {
    throw new Error('no meters');
  };
  const { users } = await openShop(anyDriver, { subscriber: { meterProvider: { getMeter } } });
  expect([await users.count(), await users.count()]).toEqual([6, 6]);
  expect(spans()).toHaveLength(2);
  expect(takeWarnings()).toEqual([expect.stringContaining('The meter provider failed')]);
});

describe('the number of series', () => {
  const quiet = { logger: false as const, subscriber: { filter: () => false, caller: false } };

  it('is one for 10,000 statements that differ only in their values', async () => {
    const { dataSource } = await openShop(anyDriver, quiet);
    const before = (await pointsOf(DURATION)).length;
    for (const n of range(10_000)) {
      await dataSource.query(`SELECT id FROM users WHERE id = ${n} OR name = 'name-${n}'`);
    }
    const points = await pointsOf(DURATION);
    expect(points).toHaveLength(before + 1);
    expect(totalCount(withSummary(points, 'SELECT users'))).toBe(10_000);
    expect(JSON.stringify(points.map(({ attributes }) => attributes))).not.toMatch(/WHERE|name-/);
  });

  it('is bounded when tables are made up at run time, and loses no count', async () => {
    const { dataSource } = await openShop(anyDriver, quiet);
    const before = totalCount(await pointsOf(DURATION));
    await dataSource.query('SELECT * FROM users');
    for (const n of range(1200)) await errorOf(dataSource.query(`SELECT * FROM missing_${n}`));
    await dataSource.query('SELECT id FROM users');
    await dataSource.query('SELECT id FROM orders');

    const points = await pointsOf(DURATION);
    expect(points.filter(({ attributes }) => attributes['error.type'])).toHaveLength(251);
    expect(totalCount(points)).toBe(before + 1203);
    expect(totalCount(withSummary(points, 'SELECT users'))).toBe(2);
    expect(totalCount(withSummary(points, 'SELECT orders'))).toBe(1);
    expect(totalCount(withSummary(points, '_OTHER'))).toBe(950);
  });

  it("leaves room for entities' tables after many that are made up", async () => {
    const { dataSource, orders, linesOf } = await openShop(anyDriver, {
      subscriber: quiet.subscriber,
    });
    await runWithContext({}, async () => {
      for (const n of range(1001)) {
        await errorOf(dataSource.query(`SELECT * FROM tmp_${n}`));
        await dataSource.query(`DROP TABLE IF EXISTS tmp_${n}`);
      }
      await orders.find();
      await orders.find();
    });
    const points = await pointsOf(DURATION);
    expect(totalCount(withSummary(points, 'SELECT orders'))).toBe(2);
    expect(withSummary(points, '_OTHER')[0].attributes['db.system.name']).toBe(systemOf(anyDriver));
    expect(withSummary(points, '_OTHER')[0].attributes['db.namespace']).not.toBe('_OTHER');
    expect(linesOf('request summary')).toMatchObject([{ repeated: 1 }]);
  });

  it('is bounded when error codes are made up at run time', async () => {
    let thrown = 0;
    const { dataSource } = await openShop(anyDriver, quiet);
    const beforeQuery = () => {
      throw Object.assign(new Error('refused'), { code: `CODE_${thrown++}` });
    };
    dataSource.subscribers.push({ beforeQuery });
    for (const n of range(80)) await errorOf(dataSource.query(`DELETE FROM tags WHERE id = ${n}`));
    const points = withSummary(await pointsOf(DURATION), 'DELETE tags');
    expect(points).toHaveLength(51);
    expect(points.at(-1)).toMatchObject({
      attributes: { 'error.type': '_OTHER' },
      value: { count: 30 },
    });
  });

  it("leaves room for the application's statements after a long migration", async () => {
    class Long1700000000000 {
      async up(runner) {
        for (const n of range(1100)) await runner.query(`DROP TABLE IF EXISTS old_${n}`);
      }
      async down() {}
    }
    const dataSource = { migrations: [Long1700000000000] };
    const shop = await openShop(anyDriver, { ...quiet, dataSource });
    await shop.dataSource.runMigrations();
    await shop.users.find();
    const points = await pointsOf(DURATION);
    expect(withSummary(points, 'SELECT users')).toHaveLength(1);
    expect(points.length).toBeLessThan(110);
  });
});
