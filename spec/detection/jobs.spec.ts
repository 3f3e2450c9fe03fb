import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { createNamespace, destroyNamespace } from 'cls-hooked';
import express from 'express';
import { AsyncLocalStorage } from 'node:async_hooks';
import { currentContext, runJob, runWithContext, runWithLogLevel, withSpan } from 'typeorm-tracing';
import { requestContext } from 'typeorm-tracing/express';
import { captureQueries } from 'typeorm-tracing/testing';
import { handler, listen } from '../http/app';
import {
  anyDriver,
  errorOf,
  onCleanUp,
  onEachDriver,
  openShop,
  span,
  spanTree,
  takeWarnings,
  until,
  useSdk,
} from '../support';
import { loop, UUID } from './servers';

useSdk();

const customFields = [(values) => ({ tenant: values.get('tenant') })];

/** Each gives a store, and runs a function with values in it. */
const STORES: Record<string, () => [any, (values, fn) => any]> = {
  'cls-hooked': () => {
    const store = createNamespace('jobs');
    onCleanUp(() => destroyNamespace('jobs'));
    return [
      store,
      (values, fn) => store.runAndReturn((held) => Object.assign(held, values) && fn()),
    ];
  },
  'an AsyncLocalStorage': () => {
    const store = new AsyncLocalStorage();
    return [store, (values, fn) => store.run(values, fn)];
  },
};

describe('`runJob`', () => {
  it('gives a job its own id, span, summary and warnings', async () => {
    const shop = await openShop(anyDriver, { logger: { customFields } });
    const options = { id: 81, values: { tenant: 'acme' } };
    expect(await runJob('invoices', options, () => loop(shop).then(() => 'sent'))).toBe('sent');
    const own = { requestId: 81, tenant: 'acme', operation: 'invoices' };
    expect(shop.linesOf('request summary')).toMatchObject([{ ...own, queries: 10 }]);
    expect(shop.linesOf('n+1 queries')).toMatchObject([{ ...own, count: 10 }]);
    expect(span('invoices')).toMatchObject({
      kind: SpanKind.CONSUMER,
      attributes: { 'request.id': 81, 'typeorm.queries': 10, 'typeorm.n_plus_one': true },
    });
  });

  it('takes nothing from the unit in which it was scheduled, and adds nothing to it', async () => {
    const shop = await openShop(anyDriver, { logger: { customFields } });
    const queries = await captureQueries(() =>
      withSpan('request', () =>
        runWithContext({ requestId: 'r1', tenant: 'acme' }, async () => {
          await shop.orders.count();
          await runWithLogLevel('silent', () => runJob('job', () => shop.users.count()));
        }),
      ),
    );
    expect(
      shop.lines.map(({ requestId, tenant, queries }) => [requestId, tenant, queries]),
    ).toEqual([
      ['r1', 'acme', undefined],
      [expect.stringMatching(UUID), undefined, undefined],
      [shop.lines[1].requestId, undefined, 1],
      ['r1', 'acme', 1],
    ]);
    expect(spanTree()).toEqual(['request', '  SELECT orders', 'job', '  SELECT users']);
    expect(span('job').spanContext().traceId).not.toBe(span('request').spanContext().traceId);
    expect(span('request').attributes['typeorm.queries']).toBe(1);
    expect(queries.map(({ table }) => table)).toEqual(['orders', 'users']);
  });

  it.each(Object.keys(STORES))('reads only what the job itself puts in %s', async (kind) => {
    const [context, run] = STORES[kind]();
    const shop = await openShop(anyDriver, { logger: { context, customFields } });
    await run({ requestId: 'r1', tenant: 'acme' }, () =>
      runJob('job', { id: 'j1' }, async () => {
        await shop.users.count();
        await run({ tenant: 'own' }, () => shop.users.count());
      }),
    );
    expect(shop.linesOf('query').map(({ requestId, tenant }) => [requestId, tenant])).toEqual([
      ['j1', undefined],
      ['j1', 'own'],
    ]);
  });

  it('continues a `traceparent`, and starts a new trace for a malformed one', () => {
    const [traceId, spanId] = ['4bf92f3577b34da6a3ce929d0e0e4736', '00f067aa0ba902b7'];
    runJob('good', { traceparent: `00-${traceId}-${spanId}-01` }, () => {});
    runJob('bad', { traceparent: 'nonsense' }, () => {});
    expect(span('good').parentSpanContext).toMatchObject({ traceId, spanId });
    expect(span('bad').parentSpanContext).toBeUndefined();
    expect(takeWarnings()).toEqual([expect.stringContaining('runJob: "traceparent"')]);
  });

  it('passes a throw on, and fails its span', async () => {
    const error = new RangeError('no');
    expect(await errorOf(runJob('job', () => Promise.reject(error)))).toBe(error);
    expect(span('job').status.code).toBe(SpanStatusCode.ERROR);
  });

  it.each<[any[], string]>([
    [['', () => {}], '"name" accepts a non-empty string'],
    [['job', {}], '"fn" accepts a function'],
    [['job', { tenant: 1 }, () => {}], 'unknown option "tenant"'],
  ])('refuses %j', (args, message) => {
    expect(() => (runJob as any)(...args)).toThrow(message);
  });
});

onEachDriver(
  (driver) => {
    it.each(Object.keys(STORES))(
      'gives a notification no request, though one with %s began to listen',
      async (kind) => {
        const [context] = STORES[kind]();
        const shop = await openShop(driver, { logger: { context, customFields } });
        const app = express().use(requestContext({ context, fields: () => ({ tenant: 'acme' }) }));
        // The second has a socket that is opened inside the request.
        const runners = [1, 2].map(() => shop.dataSource.createQueryRunner());
        onCleanUp(() => Promise.all(runners.map((runner) => runner.release())));
        let seen;
        const listening = async () => {
          await runners[0].connect();
          (await runners[1].connect()).on('notification', () => {
            seen = [currentContext(), trace.getActiveSpan()];
            void shop.users.count();
          });
          await runners[1].query('LISTEN news');
        };
        await (await listen(app.get('/', handler(listening)))).call('/');
        await shop.dataSource.query('NOTIFY news');
        await until(() => shop.lines.some(({ table }) => table === 'users'));
        const { requestId, tenant } = shop.lines.find(({ table }) => table === 'users');
        expect([requestId, tenant, ...seen]).toEqual([undefined, undefined, undefined, undefined]);
        expect(span('SELECT users').parentSpanContext).toBeUndefined();
      },
    );
  },
  ['postgres'],
);
