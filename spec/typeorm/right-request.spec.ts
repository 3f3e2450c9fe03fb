import { createNamespace, destroyNamespace } from 'cls-hooked';
import { AsyncLocalStorage } from 'node:async_hooks';
import { runWithContext } from 'typeorm-tracing';
import {
  idOf,
  inSpan,
  onEachDriver,
  openShop,
  parentOf,
  range,
  sleep,
  slowSql,
  statementSpans,
  useSdk,
} from '../support';

useSdk();

const namespace = createNamespace('right-request');
const storage = new AsyncLocalStorage<any>();
afterAll(() => destroyNamespace('right-request'));

const STORES = {
  'cls-hooked': {
    context: namespace,
    run: (values, fn) =>
      namespace.runAndReturn(() => {
        for (const [key, value] of Object.entries(values)) namespace.set(key, value);
        return fn();
      }),
  },
  'an AsyncLocalStorage of objects': {
    context: storage,
    run: (values, fn) => storage.run(values, fn),
  },
  'an AsyncLocalStorage of Maps': {
    context: storage,
    run: (values, fn) => storage.run(new Map(Object.entries(values)), fn),
  },
  'any get(key)': {
    context: { get: (key) => storage.getStore()?.[key] },
    run: (values, fn) => storage.run(values, fn),
  },
  runWithContext: { context: undefined, run: runWithContext },
};

onEachDriver((driver) => {
  it.each(Object.keys(STORES))(
    'gives slow, failed and fast statements of 100 requests on a pool of 2 their own request, from %s',
    async (name) => {
      const { context, run } = STORES[name];
      const { dataSource, lines } = await openShop(driver, {
        logger: {
          context,
          slowThresholdMs: 1,
          customFields: [(request) => ({ tenant: request.get('tenant') })],
        },
        dataSource: { poolSize: 2, maxQueryExecutionTime: 1 },
      });
      // Each statement has its request's number in a name, which sanitising keeps.
      const sqlOf = (n: number) =>
        [
          `SELECT id AS r${n} FROM users`,
          `SELECT r${n} FROM missing`,
          `${slowSql(driver, 3)} AS r${n}`,
        ][n % 3];
      await Promise.allSettled(
        range(100).map((n) =>
          run({ requestId: `r${n}`, tenant: `t${n}` }, () =>
            inSpan(`r${n}`, async () => {
              await sleep(n % 7);
              await dataSource.query(sqlOf(n));
            }),
          ),
        ),
      );

      const statements = lines.filter(({ sql }) => sql);
      expect(statements).toHaveLength(100);
      expect(statements.filter(({ message }) => message === 'query failed')).toHaveLength(33);
      expect(statements.map(({ message }) => message)).toContain('slow query');
      const spanOf = new Map(statementSpans().map((each) => [idOf(each), each]));
      expect(spanOf.size).toBe(100);
      for (const { sql, requestId, tenant, span_id } of statements) {
        const [id, n] = /\br(\d+)/.exec(sql);
        const { attributes } = spanOf.get(span_id);
        expect([requestId, tenant]).toEqual([id, `t${n}`]);
        expect([attributes['request.id'], attributes.tenant]).toEqual([id, `t${n}`]);
        expect(parentOf(spanOf.get(span_id)).name).toBe(id);
      }
    },
  );
});
