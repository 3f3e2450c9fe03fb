import { trace } from '@opentelemetry/api';
import { createNamespace, destroyNamespace } from 'cls-hooked';
import { AsyncLocalStorage } from 'node:async_hooks';
import { currentContext, runWithContext, runWithLogLevel, withSpan } from 'typeorm-tracing';
import { requestContext } from 'typeorm-tracing/express';
import { captureQueries } from 'typeorm-tracing/testing';
import {
  anyDriver,
  onCleanUp,
  openShop,
  range,
  span,
  spans,
  spanTree,
  takeWarnings,
  useSdk,
} from '../support';
import { handler, json, listen, ok, onEachExpress, onError, openApp } from './app';

useSdk();

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const withId = (id: string) => ({ headers: { 'x-request-id': id } });
const current = (key: string) => currentContext()?.get(key);

function namespace() {
  onCleanUp(() => destroyNamespace('spec'));
  return createNamespace('spec');
}

/** Each gives a store, how the application reads it, and how it writes it. */
const STORES: Record<string, () => [any, (key) => unknown, (key, value) => unknown]> = {
  'cls-hooked': () => {
    const store = namespace();
    return [store, (key) => store.get(key), (key, value) => store.set(key, value)];
  },
  'an AsyncLocalStorage read as an object': () => {
    const store = new AsyncLocalStorage<any>();
    return [store, (key) => store.getStore()[key], (key, value) => (store.getStore()[key] = value)];
  },
  'an AsyncLocalStorage read as a Map': () => {
    const store = new AsyncLocalStorage<Map<string, unknown>>();
    return [
      store,
      (key) => store.getStore().get(key),
      (key, value) => store.getStore().set(key, value),
    ];
  },
};

onEachExpress((express, release) => {
  describe("a request's id", () => {
    it.each(['abc-123', 'Root=1-67891233-abcdef;Sampled=1', 'a'.repeat(200)])(
      'is taken from the header (%#), and sent back with the trace id',
      async (id) => {
        const { app, call } = await openApp(express);
        app.get('/', (_, response) => response.send(current('requestId')));
        const { text, headers } = await call('/', withId(id));
        expect([text, headers['x-request-id']]).toEqual([id, id]);
        expect(headers['x-trace-id']).toBe(span('GET /').spanContext().traceId);
        expect(span('GET /').attributes['request.id']).toBe(id);
      },
    );

    it('is made anew where it is missing, long or unsafe', async () => {
      const { call } = await openApp(express);
      const given = ['', 'a'.repeat(201), 'a b', '<b>', 'a"b', "a'b", 'a\tb', '*/', 'é', '%0a'];
      const ids = [(await call('/')).headers['x-request-id']];
      for (const id of given) ids.push((await call('/', withId(id))).headers['x-request-id']);
      for (const id of ids) expect(id).toMatch(UUID);
      expect(new Set(ids).size).toBe(ids.length);
    });

    it('travels in the header that `requestIdHeader` names', async () => {
      const { call, lines } = await openApp(express, { requestIdHeader: 'X-Correlation-ID' });
      const { headers } = await call('/', {
        headers: { 'x-correlation-id': 'c1', 'x-request-id': 'r1' },
      });
      expect([headers['x-correlation-id'], lines[0].requestId]).toEqual(['c1', 'c1']);
    });
  });

  it('gives concurrent requests their own lines and traces', async () => {
    const shop = await openShop(anyDriver);
    const { app, call } = await openApp(express, {}, 5);
    app.use(express.json());
    app.post(
      '/',
      handler(({ body }) => shop.users.query(`SELECT id AS r${body.n} FROM users`)),
    );
    const answers = await Promise.all(
      range(30).map((n) =>
        call('/', { ...json({ n }), headers: { ...json({}).headers, 'x-request-id': `r${n}` } }),
      ),
    );
    expect(shop.linesOf('query')).toHaveLength(30);
    for (const { sql, requestId, trace_id } of shop.linesOf('query')) {
      expect(sql).toContain(` ${requestId} `);
      expect(trace_id).toBe(answers[Number(requestId.slice(1))].headers['x-trace-id']);
    }
  });

  it('keeps the context in listeners on the request and the response', async () => {
    const { app, call } = await openApp(express);
    const seen = [];
    app.post('/', (request, response) => {
      request.on('data', () => seen.push(current('requestId')));
      request.on('end', () => response.end(void seen.push(current('requestId'))));
      response.on('close', () => seen.push(current('requestId')));
    });
    await call('/', { method: 'POST', body: ['a', 'b'], ...withId('r1') });
    expect(seen.length).toBeGreaterThan(2);
    expect(new Set(seen)).toEqual(new Set(['r1']));
  });

  it('keeps a span and values that middleware put around `next`', async () => {
    const { app, call } = await openApp(express);
    app.use((_, __, next) => withSpan('guard', () => runWithContext({ tenant: 'acme' }, next)));
    app.get('/', (_, response) => withSpan('work', () => response.send(current('tenant'))));
    expect((await call('/')).text).toBe('acme');
    expect(spanTree()).toEqual(['GET /', '  guard', '    work']);
  });

  it('takes nothing from a request in whose flow the server was started', async () => {
    const shop = await openShop(anyDriver);
    const outer = await openApp(express);
    const inner = express().use(requestContext());
    inner.get(
      '/inner',
      handler(() => shop.users.count().then(() => current('user'))),
    );
    outer.app.get(
      '/outer',
      handler(() => {
        currentContext().set('user', 'ann');
        return runWithLogLevel(
          'silent',
          async () => (await (await listen(inner)).call('/inner')).text,
        );
      }),
    );
    expect((await outer.call('/outer')).text).toBe('"null"');
    expect(shop.linesOf('query')).toHaveLength(1);
    expect(span('GET /inner').parentSpanContext).toBeUndefined();
  });

  it('serves a request once when the middleware is there twice', async () => {
    const { app, call, lines } = await openApp(express);
    app.use(requestContext()).get('/', (_, response) => response.send(current('requestId')));
    const { text } = await call('/');
    expect(spans()).toHaveLength(1);
    expect(lines.map(({ requestId }) => requestId)).toEqual([text]);
  });

  describe.each(Object.keys(STORES))('with %s', (kind) => {
    it('fills the store, through a body parser and into an error handler', async () => {
      const [context, read] = STORES[kind]();
      const { app, call } = await openApp(express, { context, fields: ({ user }) => ({ user }) });
      app.use((request, _, next) => next(void (request.user = 'ann')), express.json());
      app.post('/users/:id', (_, __, next) => setTimeout(next, 1, new Error('no')));
      app.use(
        onError((_, response) =>
          response.status(400).json(['requestId', 'method', 'route', 'user'].map(read)),
        ),
      );
      const headers = { 'content-type': 'application/json', 'x-request-id': 'r1' };
      const good = await call('/users/1', { method: 'POST', headers, body: ['{"a"', ':1}'] });
      const bad = await call('/users/1', { method: 'POST', headers, body: ['{"a"', '}'] });
      expect(JSON.parse(good.text)).toEqual(['r1', 'POST', '/users/:id', 'ann']);
      expect(JSON.parse(bad.text)).toEqual(['r1', 'POST', null, 'ann']);
    });

    it('passes nothing to the next request on a kept-alive socket', async () => {
      const [context, read, write] = STORES[kind]();
      const { app, call, counts } = await openApp(express, { context });
      app.use(express.json());
      app.post('/', (_, response) => {
        response.json([read('left'), current('own'), read('requestId') === current('requestId')]);
        write('left', 'over');
        currentContext().set('own', 'over');
      });
      for (const n of range(3))
        expect((await call('/', json({ n }))).text).toBe('[null,null,true]');
      expect(counts.connections).toBe(1);
    });

    it("brings the context back after middleware that calls `next` from another request's", async () => {
      const [context, read] = STORES[kind]();
      const { app, call } = await openApp(express, { context }, 2);
      const batch = [];
      app.use((_, __, next) => batch.push(next) === 2 && batch.forEach((each) => each()));
      app.get('/', (_, response) =>
        response.json([
          read('requestId'),
          current('requestId'),
          trace.getActiveSpan().spanContext().traceId,
        ]),
      );
      for (const { text, headers } of await Promise.all([call('/'), call('/')])) {
        const id = headers['x-request-id'];
        expect(JSON.parse(text)).toEqual([id, id, headers['x-trace-id']]);
      }
    });

    it('opens the store for an ignored request too', async () => {
      const [context, read, write] = STORES[kind]();
      const { app, call } = await openApp(express, { context, ignore: ['/health'] });
      app.use((_, __, next) => next(void write('tenant', 'acme')));
      app.get('/health', (_, response) => response.json([read('tenant'), read('requestId')]));
      expect((await call('/health')).text).toBe('["acme",null]');
    });

    it('lets a logger read what the application wrote there', async () => {
      const [context, , write] = STORES[kind]();
      const customFields = [(values) => ({ tenant: values.get('tenant') })];
      const shop = await openShop(anyDriver, { logger: { context, customFields } });
      const { app, call } = await openApp(express, { context });
      app.use((_, __, next) => next(void write('tenant', 'acme')));
      app.get(
        '/',
        handler(() => shop.users.count()),
      );
      await call('/', withId('r1'));
      expect(shop.linesOf('query')).toMatchObject([{ requestId: 'r1', tenant: 'acme' }]);
    });
  });

  it('lets `captureQueries` see the statements of its own request only', async () => {
    const { users, orders } = await openShop(anyDriver);
    const { app, call } = await openApp(express, {}, 2);
    app.use(express.json());
    app.post(
      '/',
      handler(({ body }) => (body.isUsers ? users : orders).count()),
    );
    const captures = await Promise.all(
      [true, false].map((isUsers) => captureQueries(() => call('/', json({ isUsers })))),
    );
    expect(captures.map((queries) => queries.map(({ table }) => table))).toEqual([
      ['users'],
      ['orders'],
    ]);
  });

  it('changes no prototype, and so no other application', async () => {
    // A copy of its own, since the earlier specs would have changed the shared one already.
    let fresh;
    jest.isolateModules(() => (fresh = require(release === 4 ? 'express-4' : 'express')));
    const other = fresh.Router().get('/', ok);
    const [layer] = other.stack;
    const shared = [
      Object.getPrototypeOf(layer),
      layer,
      fresh.request,
      fresh.response,
      fresh.application,
    ];
    const describeAll = () => shared.map((each) => ({ ...Object.getOwnPropertyDescriptors(each) }));
    const before = describeAll();
    const { app, call } = await openApp(fresh, { serverTiming: true });
    app.get('/', ok);
    await call('/');
    expect(describeAll()).toEqual(before);
  });

  it("keeps what earlier middleware put in the application's store", async () => {
    const context = new AsyncLocalStorage<Map<string, unknown>>();
    const app = express();
    app.use((_, __, next) => context.run(new Map([['locale', 'fr']]), next));
    app.use(requestContext({ context }));
    app.get('/', (_, response) => response.send(context.getStore().get('locale')));
    expect((await (await listen(app)).call('/')).text).toBe('fr');
  });

  describe('`fields`', () => {
    it('sees a user that later middleware sets, from the next statement on', async () => {
      const customFields = [(context) => ({ user: context.get('user') })];
      const shop = await openShop(anyDriver, { logger: { customFields } });
      const { app, call, lines } = await openApp(express, {
        fields: (request) => ({ user: request.user.id, org: { id: 3 } }),
      });
      app.get(
        '/',
        handler(async (request) => {
          await shop.users.count();
          request.user = { id: 7 };
          await shop.users.count();
        }),
      );
      await call('/');
      expect(shop.linesOf('query').map(({ user }) => user)).toEqual([undefined, 7]);
      expect(span('GET /').attributes).toMatchObject({ user: 7, org: '{"id":3}' });
      expect(lines).toMatchObject([{ user: 7, org: { id: 3 } }]);
    });

    it('hides the secrets inside a field on the span and the line', async () => {
      const { app, call, lines } = await openApp(express, {
        fields: () => ({ user: { id: 7n, passwordHash: 'p', email: 'e' } }),
        redact: ['email'],
      });
      app.get('/', ok);
      await call('/');
      const user = { id: '7', passwordHash: '[redacted]', email: '[redacted]' };
      expect(lines[0].user).toEqual(user);
      expect(span('GET /').attributes.user).toBe(JSON.stringify(user));
    });

    it("can read the context, but not replace the package's own values", async () => {
      const own = { requestId: 'x', route: 'x', status: 'x', level: 'x', 'http.route': 'x' };
      const { app, call, lines } = await openApp(express, {
        fields: () => ({ ...own, plan: current('plan') }),
      });
      app.get('/', (_, response) => response.end(currentContext().set('plan', 'pro')));
      await call('/', withId('r1'));
      expect(lines).toMatchObject([
        { requestId: 'r1', route: '/', status: 200, level: 'info', plan: 'pro' },
      ]);
      expect(span('GET /').attributes['http.route']).toBe('/');
    });

    it.each<[string, any]>([
      ['throws', () => JSON.parse('{')],
      ['rejects', () => Promise.reject(new Error('no'))],
      [
        'has a getter that throws',
        () => ({
          get user() {
            throw new Error('no');
          },
        }),
      ],
    ])('is reported once if it %s, and harms no request', async (_, fields) => {
      const { app, call, lines } = await openApp(express, { fields });
      app.get('/', ok);
      expect([(await call('/')).status, (await call('/')).status]).toEqual([200, 200]);
      expect(lines).toHaveLength(2);
      expect(takeWarnings()).toEqual([expect.stringContaining('"fields"')]);
    });
  });
});

it.each<[any, string]>([
  [{ field: () => ({}) }, 'unknown option "field"'],
  [{ context: { get() {} } }, '"context" accepts a cls-hooked namespace or an AsyncLocalStorage'],
  [{ requestIdHeader: 'x id' }, '"requestIdHeader" accepts the name of a header'],
  [{ ignore: '/health' }, '"ignore" accepts a list'],
  [{ captureBody: { maxBytes: 0 } }, '"captureBody.maxBytes" accepts an integer'],
  [{ logger: {} }, '"logger" accepts'],
])('refuses the options %j', (options, message) => {
  expect(() => requestContext(options)).toThrow(message);
});
