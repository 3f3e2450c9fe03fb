// What users do to the package's objects, and to TypeORM's.
import cloneDeep from 'lodash/cloneDeep';
import { DataSource } from 'typeorm';
import { instrument, runWithContext, SpanSubscriber, TracingLogger } from 'typeorm-tracing';
import { pointsOf } from '../metrics/points';
import {
  anyDriver,
  closeLater,
  here,
  isServer,
  lineCollector,
  newDatabase,
  onEachDriver,
  onEachServer,
  openShop,
  range,
  sleep,
  spans,
  takeWarnings,
  until,
  User,
  useSdk,
} from '../support';

useSdk();

const isObject = (value) => typeof value === 'object' && value !== null;

/** As a configuration library hands out its values. */
const proxied = (value) =>
  isObject(value) && !ArrayBuffer.isView(value)
    ? new Proxy(value, { get: (target, key, self) => proxied(Reflect.get(target, key, self)) })
    : value;

function frozen(value) {
  for (const each of Object.values(value)) if (isObject(each)) frozen(each);
  return Object.freeze(value);
}

const CHANGES: [string, (value: any) => any][] = [
  ["lodash's cloneDeep", cloneDeep],
  ['proxies', proxied],
  ['a deep freeze', frozen],
  ['Object.create', ({ logger, ...rest }) => ({ ...rest, logger: Object.create(logger) })],
];

it.each(CHANGES)('works with options that went through %s', async (_, change) => {
  const { lines, write } = lineCollector();
  const original = new TracingLogger({ logger: write, level: 'info', slowThresholdMs: 0 });
  const ours = change({ logger: original, subscribers: [SpanSubscriber.with({ dbName: 'x' })] });
  const dataSource = closeLater(new DataSource({ ...(await newDatabase(anyDriver)), ...ours }));
  await dataSource.initialize();
  await dataSource.transaction((manager) => manager.query('SELECT 1'));
  lines.length = 0;

  const caller = here(1);
  expect(await dataSource.getRepository(User).count()).toBe(6);
  ours.logger.info('own');
  ours.logger.withLevel('error').info('held back');
  expect(lines).toMatchObject([{ table: 'users', rows: 1, caller }, { message: 'own' }]);
  expect(spans('SELECT users')).toMatchObject([{ attributes: { 'db.namespace': 'x' } }]);
});

it('works with a subscriber that a container has proxied', async () => {
  const { dataSource, users } = await openShop(anyDriver, { subscriber: false });
  dataSource.subscribers.push(new Proxy(new SpanSubscriber(), {}));
  await users.save({ email: 'new@example.com' });
  expect(spans('insert User')).toMatchObject([{ attributes: { 'typeorm.entities.inserted': 1 } }]);
});

it('works with a subclass of the logger that has been cloned', () => {
  const { lines, write } = lineCollector();
  class Tagged extends TracingLogger {
    info(message) {
      super.info(message, { tagged: true });
    }
  }
  cloneDeep(new Tagged({ logger: write })).info('own');
  expect(lines).toMatchObject([{ message: 'own', tagged: true }]);
});

it('warns, and does not throw, when a method has lost its logger', () => {
  const { info } = new TracingLogger();
  info('own');
  expect(takeWarnings()).toEqual([expect.stringContaining('called on something else')]);
});

it('instruments a DataSource through a proxy of it', async () => {
  const { dataSource, users } = await openShop(anyDriver, { logger: false, subscriber: false });
  instrument(new Proxy(dataSource, {}));
  await users.count();
  expect(spans('SELECT users')).toHaveLength(1);
});

it('gives no line for a statement that its destination runs', async () => {
  const stored = [];
  let store: DataSource | undefined = undefined;
  const logger = (_, __, { table }) => {
    if (!store || stored.length > 20) return;
    const write = sleep(1).then(() => store.query("INSERT INTO tags (label) VALUES ('line')"));
    stored.push({ table, write });
  };
  const shop = await openShop(anyDriver, { logger: { logger } });
  store = shop.dataSource;
  await shop.users.count();
  await until(() => spans('INSERT tags').length > 0);
  await shop.orders.count();
  for (const { write } of stored) await write;
  expect(stored.map(({ table }) => table)).toEqual(['users', 'orders']);
});

const own = (value) => Object.assign(Object.create(Object.getPrototypeOf(value)), value);
const ofClass = (value) => Object.assign(Object.create(value.constructor.prototype), value);
const COPIES: [string, (value: any) => any][] = [
  ['its prototype', own],
  ['its class', ofClass],
  ['the original as its prototype', (value) => Object.create(value)],
];

function copyOf(dataSource: DataSource, copy: (value: any) => any): DataSource {
  const tenant = copy(dataSource);
  tenant.driver = copy(dataSource.driver);
  tenant.driver['dataSource' in tenant.driver ? 'dataSource' : 'connection'] = tenant;
  tenant.manager = tenant.createEntityManager();
  return tenant;
}

onEachDriver((driver) => {
  it.each(COPIES)('takes a copy of the DataSource with %s for the same one', async (_, copy) => {
    const { dataSource, linesOf } = await openShop(driver);
    const caller = here(3);
    for (const n of range(3)) {
      const users = copyOf(dataSource, copy).getRepository(User);
      await runWithContext({ requestId: `r${n}` }, () => users.findOneBy({ id: 1 }));
    }
    expect(linesOf('query')).toMatchObject(range(3).map((n) => ({ requestId: `r${n}`, caller })));
    expect(spans('SELECT users')).toHaveLength(3);
    expect(await pointsOf('db.client.connection.max')).toHaveLength(isServer(driver) ? 1 : 0);
  });
});

/** Hides fields from the package, while the pool's own methods still see them. */
const without = (target, ...hidden: string[]) =>
  new Proxy(target, {
    get(_, key) {
      const value = hidden.includes(key as string) ? undefined : target[key];
      return typeof value === 'function' ? value.bind(target) : value;
    },
  });

onEachServer((driver) => {
  const hide = async (...fields: string[]) => {
    const shop = await openShop(driver, { logger: false, subscriber: false });
    const name = driver === 'postgres' ? 'master' : 'pool';
    shop.dataSource.driver[name] = without(shop.dataSource.driver[name], ...fields);
    instrument(shop.dataSource);
    await shop.users.count();
    expect(spans('SELECT users')).toMatchObject([
      { attributes: { 'server.address': '127.0.0.1' } },
    ]);
    const has = async (metric) => (await pointsOf(`db.client.connection.${metric}`)).length > 0;
    return { count: await has('count'), max: await has('max'), wait: await has('wait_time') };
  };

  it('loses only the counts of a pool that lacks them', async () => {
    expect(await hide('idleCount', '_freeConnections')).toEqual({
      count: false,
      max: true,
      wait: true,
    });
  });

  it('loses only the limit of a pool that lacks its settings', async () => {
    expect(await hide('options', 'config', '_clients')).toEqual({
      count: true,
      max: false,
      wait: true,
    });
  });
});
