import { SpanKind, trace } from '@opentelemetry/api';
import { MeterProvider } from '@opentelemetry/sdk-metrics';
import { InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { createNamespace, destroyNamespace } from 'cls-hooked';
import express from 'express';
import { ClsServiceManager } from 'nestjs-cls';
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { createServer } from 'node:http';
import http2 from 'node:http2';
import supertest from 'supertest';
import { EventSubscriber } from 'typeorm';
import {
  currentContext,
  describeRequest,
  runWithContext,
  runWithLogLevel,
  traceFields,
  withSpan,
} from 'typeorm-tracing';
import { requestContext } from 'typeorm-tracing/express';
import { handler, listen } from '../http/app';
import {
  anyDriver,
  collectMetrics,
  errorOf,
  ManualReader,
  onCleanUp,
  openShop,
  parentOf,
  span,
  spans,
  spanTree,
  until,
  useSdk,
} from '../support';
import { FRAMEWORKS, loop, post, serve, UUID } from './servers';

useSdk();

const plain = FRAMEWORKS['node:http'].start;
const distinct = (lines, key = 'requestId') => [...new Set(lines.map((line) => line[key]))];
const closing = ({ lines }) =>
  lines
    .filter(({ message }) => message !== 'query')
    .map(({ message, requestId, queries, count }) => [message, requestId, queries ?? count]);

describe('an application that knows its requests already', () => {
  const whole = (id) => [
    ['request summary', id, 10],
    ['n+1 queries', id, 10],
  ];

  it.each<[string, () => [any, (next) => unknown]]>([
    [
      'cls-hooked',
      () => {
        const store = createNamespace('own');
        onCleanUp(() => destroyNamespace('own'));
        return [store, (next) => store.run(() => next(void store.set('requestId', 'own')))];
      },
    ],
    [
      'an AsyncLocalStorage',
      () => {
        const store = new AsyncLocalStorage();
        return [store, (next) => store.run({ requestId: 'own' }, next)];
      },
    ],
    [
      'nestjs-cls',
      () => {
        const store = ClsServiceManager.getClsService<any>();
        const { CLS_ID } = require('nestjs-cls');
        return [store, (next) => store.run(() => next(void store.set(CLS_ID, 'own')))];
      },
    ],
    [
      '`runWithContext(values, next)`',
      () => [undefined, (next) => runWithContext({ requestId: 'own' }, next)],
    ],
    [
      '`runWithContext(values, async () => next())`',
      () => [undefined, (next) => runWithContext({ requestId: 'own' }, async () => next())],
    ],
  ])('keeps its id from %s, and gets nothing twice', async (_, make) => {
    const [context, enter] = make();
    const shop = await openShop(anyDriver, { logger: { context } });
    const app = express().use((_, __, next) => enter(next), express.json());
    app.post(
      '/users/:id',
      handler(() => loop(shop)),
    );
    await (await listen(app)).call('/users/1', post('header'));
    expect(distinct(shop.lines)).toEqual(['own']);
    expect(closing(shop).sort()).toEqual(whole('own').sort());
    expect(shop.linesOf('request summary')).toMatchObject([
      { method: 'POST', route: '/users/:id', status: 200 },
    ]);
  });

  it("gets the full count and a summary from a Fastify hook's `runWithContext(values, done)`", async () => {
    const shop = await openShop(anyDriver);
    const app = require('fastify')();
    app.addHook('onRequest', (_, __, done) => runWithContext({ requestId: 'own' }, done));
    await app.get('/', () => loop(shop).then(() => 'done')).ready();
    await (await listen(app.server)).call('/');
    expect(closing(shop).sort()).toEqual(whole('own').sort());
  });

  it('keeps the summary and warning of a unit that it awaits, and gets no second', async () => {
    const shop = await openShop(anyDriver);
    const { call } = await plain(() => runWithContext({ requestId: 'own' }, () => loop(shop)));
    await call('/', post('header'));
    expect(closing(shop)).toEqual(whole('own').reverse());
  });

  it('gets a summary of the request too if that ran statements outside the unit', async () => {
    const shop = await openShop(anyDriver);
    const { call } = await plain(async () => {
      await shop.users.count();
      await runWithContext({ requestId: 'own' }, () => loop(shop));
    });
    await call('/', post('header'));
    expect(closing(shop)).toEqual([...whole('own'), ['request summary', 'header', 11]]);
  });

  it("gives a unit that has no id of its own the request's", async () => {
    const shop = await openShop(anyDriver);
    await (await plain(() => runWithContext({ a: 1 }, () => loop(shop)))).call('/', post('header'));
    expect(closing(shop)).toEqual(whole('header').reverse());
  });

  it('gets one id and one summary from the middleware, also for what ran before it', async () => {
    const shop = await openShop(anyDriver);
    const app = express().use((_, __, next) => shop.users.count().then(() => next()));
    app.use(requestContext()).get(
      '/',
      handler(() => loop(shop)),
    );
    const id = (await (await listen(app)).call('/')).headers['x-request-id'];
    expect(distinct(shop.lines)).toEqual([id]);
    expect(closing(shop)).toEqual([
      ['request summary', id, 11],
      ['n+1 queries', id, 10],
    ]);
  });

  it("keeps its store's `route` and `method`, and custom fields named like new ones", async () => {
    const context = new AsyncLocalStorage();
    const customFields = [
      (values) => ({ route: values.get('route'), method: values.get('method') }),
      { status: 'mine', offsetMs: 'mine', operation: 'mine', finding: 'mine' },
    ];
    const shop = await openShop(anyDriver, { logger: { context, customFields } });
    const { call } = await FRAMEWORKS['Express 5'].start(() =>
      context.run({ route: 'mine', method: 'mine' }, () => loop(shop)),
    );
    await call('/orgs/1/users/2', post());
    expect(shop.lines).toHaveLength(12);
    for (const key of ['route', 'method', 'status', 'offsetMs', 'operation', 'finding']) {
      expect([key, distinct(shop.lines, key)]).toEqual([key, ['mine']]);
    }
  });
});

describe('a detected request', () => {
  it("has its id in `currentContext` and on the application's own lines, and takes values", async () => {
    const customFields = [(values) => ({ tenant: values.get('tenant') })];
    const shop = await openShop(anyDriver, { logger: { customFields } });
    let seen;
    const { call } = await plain(async () => {
      currentContext().set('tenant', 'acme');
      seen = [currentContext().get('requestId'), traceFields().requestId];
      shop.logger.info('own');
      await shop.users.count();
    });
    await call('/', post());
    expect(shop.lines).toHaveLength(3);
    expect(seen).toEqual([expect.stringMatching(UUID), seen[0]]);
    expect([distinct(shop.lines), distinct(shop.lines, 'tenant')]).toEqual([[seen[0]], ['acme']]);
  });

  it('opens no span, and takes nothing from a unit in which the server was started', async () => {
    const shop = await openShop(anyDriver);
    await runWithContext({ requestId: 'boot' }, async () => {
      await (await plain(() => shop.users.count())).call('/', post('r1'));
    });
    expect(spanTree()).toEqual(['SELECT users']);
    expect(distinct(shop.lines)).toEqual(['r1']);
  });

  it('keeps its id on work that outlasts it, which is not in its summary', async () => {
    const shop = await openShop(anyDriver);
    let release;
    const { call } = await plain(async () => {
      await shop.users.count();
      void new Promise((resolve) => (release = resolve)).then(() => shop.orders.count());
    });
    await call('/', post('r1'));
    release();
    await until(() => shop.lines.length === 3);
    expect(shop.lines).toMatchObject([{}, { queries: 1 }, { table: 'orders', requestId: 'r1' }]);
    expect(shop.lines[2]).toMatchObject({ afterResponse: true, unitQueries: 2 });
  });

  it('is named by `describeRequest`, on its summary, warnings and errors', async () => {
    const shop = await openShop(anyDriver);
    const { call } = await FRAMEWORKS.Koa.start(async () => {
      describeRequest({ route: '/graphql', operation: null });
      runWithContext({}, () => describeRequest({ operation: 'é'.repeat(500) }));
      describeRequest({ operation: { from: 'a client' } as any });
      await errorOf(shop.users.query('SELECT * FROM missing'));
      await loop(shop);
    });
    await call('/', post());
    const named = { route: '/graphql', operation: `${'é'.repeat(62)}…` };
    for (const message of ['query failed', 'request summary', 'n+1 queries']) {
      expect(shop.linesOf(message)).toMatchObject([named]);
    }
    expect(distinct(shop.linesOf('query'), 'route')).toEqual([undefined]);
    expect(() => describeRequest({ path: '/' } as any)).toThrow('unknown option "path"');
    expect(() => describeRequest({ route: '/outside' })).not.toThrow();
  });

  it("has its own context in a `finish` listener when another request's callback ends it", async () => {
    const shop = await openShop(anyDriver);
    const waiting = [];
    const { call } = await serve((_, response) => {
      response.on('finish', () => shop.users.query(`SELECT 1 AS ${id}`));
      const id = currentContext().get('requestId');
      if (waiting.push(response) === 2) for (const each of waiting) each.end();
    });
    await Promise.all(['r1', 'r2'].map((id) => call('/', { headers: { 'x-request-id': id } })));
    await until(() => shop.lines.length === 2);
    for (const { sql, requestId } of shop.lines) expect(sql).toBe(`SELECT ? AS ${requestId}`);
  });

  it('has its id in a `close` listener after the client has hung up', async () => {
    const shop = await openShop(anyDriver);
    const client = new AbortController();
    const { port } = await serve((_, response) => {
      response.on('close', () => shop.users.count());
      client.abort();
    });
    const init = { headers: { 'x-request-id': 'r1' }, signal: client.signal };
    await expect(fetch(`http://127.0.0.1:${port}`, init)).rejects.toThrow();
    await until(() => shop.lines.length);
    expect(shop.lines).toMatchObject([{ message: 'query', requestId: 'r1' }]);
  });
});

describe('`detectRequests: false`', () => {
  it.each([
    ['logger', { logger: { detectRequests: false } }],
    ['subscriber', { subscriber: { detectRequests: false } }],
  ])('on the %s leaves requests and spans unknown', async (_, options) => {
    const shop = await openShop(anyDriver, options);
    let seen = 'nothing' as unknown;
    const { call } = await plain(async () => {
      seen = currentContext();
      await withSpan('consume', { kind: SpanKind.CONSUMER }, () => loop(shop));
    });
    await call('/', post('r1'));
    expect([seen, closing(shop), distinct(shop.lines)]).toEqual([undefined, [], [undefined]]);
    expect(span('consume').attributes).toEqual({});
  });

  it('leaves detection on, for all, while another DataSource wants it', async () => {
    const unwilling = await openShop(anyDriver, { logger: { detectRequests: false } });
    const other = await openShop(anyDriver);
    const { call } = await plain(async () => {
      await unwilling.users.count();
      await other.users.count();
    });
    await call('/', post('r1'));
    for (const shop of [unwilling, other])
      expect(closing(shop)).toEqual([['request summary', 'r1', 2]]);
  });
});

it('stops listening for requests once the last DataSource and its servers have gone', async () => {
  const { dataSource } = await openShop(anyDriver);
  const answer = (_, response) => response.end(JSON.stringify(currentContext() ?? null));
  expect(await supertest(answer).get('/')).toMatchObject({ text: '{}' });
  await dataSource.destroy();
  expect(await supertest(answer).get('/')).toMatchObject({ text: 'null' });
});

it('knows each request of a server that opens and destroys a DataSource in each', async () => {
  const { dataSource, linesOf } = await openShop(anyDriver);
  const { call } = await serve(async (_, response) => {
    if (!dataSource.isInitialized) await dataSource.initialize();
    await dataSource.query('SELECT 1 AS own');
    await dataSource.destroy();
    response.end();
  }, 1);
  const ids = ['r1', 'r2', 'r3'];
  for (const id of ids) await call('/', post(id));
  expect(distinct(linesOf('query').filter(({ sql }) => sql.endsWith('own')))).toEqual(ids);
  expect(linesOf('request summary').map(({ requestId }) => requestId)).toEqual(ids);
});

describe.each([
  ['detected', () => []],
  ['behind the middleware', () => [requestContext()]],
])('a request that is %s', (_, middleware) => {
  const appWith = (before, work) =>
    express()
      .use(before, ...middleware())
      .post('/', handler(work));
  const pass = (_, __, next) => next();

  it('keeps a log level that an earlier middleware chose, and passes it to no other', async () => {
    const shop = await openShop(anyDriver);
    const choose = ({ headers }, _, next) =>
      headers['x-request-id'] === 'quiet' ? runWithLogLevel('silent', next) : next();
    const { call } = await listen(appWith(choose, () => shop.users.count()));
    for (const id of ['quiet', 'loud']) await call('/', post(id));
    expect(distinct(shop.lines)).toEqual(['loud']);
  });

  it('keeps the log level in which its server was started, on a kept-alive socket too', async () => {
    const shop = await openShop(anyDriver);
    const app = appWith(pass, () => shop.users.count());
    const { call } = await runWithLogLevel('silent', () => listen(app));
    for (const id of ['r1', 'r2']) expect((await call('/', post(id))).text).toBe('6');
    expect(shop.lines).toEqual([]);
  });

  it('keeps its summary when it starts a job that it does not await, which is still searched', async () => {
    const shop = await openShop(anyDriver);
    let release, job;
    const work = async () => {
      await shop.users.count();
      runWithContext({ requestId: 'job' }, () => {
        const answered = new Promise((resolve) => (release = resolve));
        job = Promise.all([shop.users.exists(), answered]).then(() => loop(shop));
      });
    };
    await (await listen(appWith(pass, work))).call('/', post('r1'));
    release();
    await job;
    expect(closing(shop)).toEqual([
      ['request summary', 'r1', 2],
      ['n+1 queries', 'job', 5],
    ]);
  });

  it("gives a `timeout` listener its own id, not that of the socket's last request", async () => {
    const shop = await openShop(anyDriver);
    const app = appWith(pass, async ({ headers }, response) => {
      if (headers['x-request-id'] === 'r1') return;
      await new Promise((done) => response.on('timeout', () => done(shop.users.count())));
    });
    const server = createServer(app);
    const { call } = await listen(server);
    await call('/', post('r1'));
    server.timeout = 200;
    await call('/', { method: 'POST', headers: { 'x-request-id': 'r2' } });
    expect(distinct(shop.lines)).toEqual(['r2']);
  });
});

it('takes the id of `runWithContext(values, next)` for the summary, after a query before it', async () => {
  const shop = await openShop(anyDriver);
  const app = express().use((_, __, next) =>
    shop.users.count().then(() => runWithContext({ requestId: 'own' }, next)),
  );
  await (
    await listen(
      app.get(
        '/',
        handler(() => shop.orders.count()),
      ),
    )
  ).call('/');
  expect(closing(shop)).toEqual([['request summary', 'own', 2]]);
});

it('leaves no listener on the socket of an HTTP/2 session behind the middleware', async () => {
  const enter = requestContext();
  const server = http2.createServer((request: any, response: any) =>
    enter(request, response, () => response.end()),
  );
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = http2.connect(`http://127.0.0.1:${(server.address() as any).port}`);
  const listeners = [];
  for (let n = 0; n < 3; n++) {
    await once(client.request().resume(), 'close');
    listeners.push(sockets[0].listenerCount('close'));
  }
  client.close();
  await new Promise((closed) => server.close(closed));
  expect(new Set(listeners).size).toBe(1);
});

describe('work directly under a span', () => {
  it.each(['SERVER', 'CONSUMER'])('of kind %s is a unit, with no summary', async (kind) => {
    const shop = await openShop(anyDriver, { logger: { nPlusOne: { repeatAfterMs: 0 } } });
    for (const name of ['first', 'second']) {
      await withSpan(name, { kind: SpanKind[kind] }, () => {
        describeRequest({ operation: name });
        return loop(shop);
      });
      expect(span(name).attributes).toMatchObject({
        'typeorm.queries': 10,
        'typeorm.n_plus_one': true,
      });
    }
    const ids = distinct(shop.lines);
    expect(ids).toEqual([expect.stringMatching(UUID), expect.stringMatching(UUID)]);
    expect(closing(shop)).toEqual(ids.map((id) => ['n+1 queries', id, 5]));
    expect(distinct(shop.linesOf('n+1 queries'), 'operation')).toEqual(['first', 'second']);
  });

  it('of another kind is none', async () => {
    const shop = await openShop(anyDriver);
    await withSpan('work', () => loop(shop));
    expect([closing(shop), distinct(shop.lines)]).toEqual([[], [undefined]]);
  });

  it("includes what a write's hooks run", async () => {
    @EventSubscriber()
    class Audit {
      afterInsert({ manager }) {
        return manager.query('SELECT 3');
      }
    }
    const shop = await openShop(anyDriver, { subscribers: [Audit] });
    await withSpan('consume', { kind: SpanKind.CONSUMER }, () => shop.users.insert({ email: 'a' }));
    expect(shop.lines.map(({ sql }) => sql)).toContain('SELECT ?');
    expect(distinct(shop.lines)).toEqual([expect.stringMatching(UUID)]);
  });

  it('belongs to the HTTP request around the span, until that has ended', async () => {
    const shop = await openShop(anyDriver);
    const consume = () =>
      withSpan('consume', { kind: SpanKind.CONSUMER }, () => shop.users.count());
    let release, later;
    const { call } = await plain(() => {
      later = new Promise((resolve) => (release = resolve)).then(consume);
      return consume();
    });
    await call('/', post('r1'));
    release();
    await later;
    expect(distinct(shop.linesOf('query'))).toEqual(['r1', expect.stringMatching(UUID)]);
  });
});

it('lets a subscriber alone tune the search for N+1 queries', async () => {
  for (const [threshold, isMarked] of [
    [11, undefined],
    [10, true],
  ] as const) {
    const subscriber = { nPlusOne: { threshold } };
    const shop = await openShop(anyDriver, { logger: false, subscriber });
    await withSpan('job', () => runWithContext({}, () => loop(shop)));
    expect(span('job').attributes['typeorm.n_plus_one']).toBe(isMarked);
  }
});

describe('the middleware', () => {
  it("takes a `SERVER` span that is active, as in Lambda, for the request's", async () => {
    const shop = await openShop(anyDriver);
    const app = express().use(requestContext());
    app.get(
      '/users/:id',
      handler(() => shop.users.count()),
    );
    const { call } = await serve((request, response) =>
      trace.getTracer('lambda').startActiveSpan('invoke', { kind: SpanKind.SERVER }, (invoke) => {
        response.on('close', () => invoke.end());
        app(request, response);
      }),
    );
    const { headers } = await call('/users/1');
    const server = parentOf(span('SELECT users'));
    expect([spans().length, server.instrumentationScope.name]).toEqual([2, 'lambda']);
    expect(headers['x-trace-id']).toBe(server.spanContext().traceId);
    expect(server.attributes).toMatchObject({ 'http.route': '/users/:id', 'typeorm.queries': 1 });
  });

  it('sends its span and its metric to the providers that it is given', async () => {
    const exporter = new InMemorySpanExporter();
    const reader = new ManualReader();
    const providers = {
      tracerProvider: new NodeTracerProvider({
        spanProcessors: [new SimpleSpanProcessor(exporter)],
      }),
      meterProvider: new MeterProvider({ readers: [reader] }),
    };
    const shop = await openShop(anyDriver, { subscriber: providers });
    exporter.reset();
    const app = express().use(requestContext(providers));
    await (
      await listen(
        app.get(
          '/',
          handler(() => shop.users.count()),
        ),
      )
    ).call('/');
    expect(exporter.getFinishedSpans().map(({ name }) => name)).toEqual(['SELECT users', 'GET /']);
    expect((await collectMetrics(reader)).map(({ descriptor }) => descriptor.name)).toContain(
      'http.server.request.duration',
    );
    expect([spans(), await collectMetrics()]).toEqual([[], []]);
  });
});

it("counts a loop across the end of its consumer's span", async () => {
  const shop = await openShop(anyDriver);
  const consumer = { kind: SpanKind.CONSUMER };
  await trace.getTracer('queue').startActiveSpan('message', consumer, async (started) => {
    for (let userId = 1; userId <= 8; userId++) {
      if (userId === 5) started.end();
      await shop.orders.findBy({ userId });
    }
  });
  expect(shop.linesOf('n+1 queries')).toMatchObject([{ count: 5 }]);
});
