import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { connect } from 'node:net';
import { currentContext } from 'typeorm-tracing';
import {
  anyDriver,
  collectMetrics,
  onCleanUp,
  openShop,
  span,
  spans,
  spanTree,
  takeWarnings,
  until,
  useSdk,
} from '../support';
import { handler, ok, onEachExpress, onError, openApp } from './app';

useSdk();

const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const thrower = () => {
  throw new RangeError('out of stock');
};
const answer = (status: number) => onError((_, response) => response.sendStatus(status));

async function durations() {
  const found = await collectMetrics();
  return found.find(({ descriptor }) => descriptor.name === 'http.server.request.duration');
}

function rawClient(port: number, text: string) {
  const socket = connect(port, '127.0.0.1');
  onCleanUp(() => socket.destroy());
  socket.write(text);
  return socket;
}

onEachExpress((express, release) => {
  it('opens a server span by the HTTP conventions, above the statements', async () => {
    const { users } = await openShop(anyDriver);
    const { app, call, port } = await openApp(express);
    app.get(
      '/users/:id',
      handler(() => users.count()),
    );
    await call('/users/7?token=hunter2', {
      headers: {
        'user-agent': 'curl/8',
        referer: 'https://shop.example/reset/hunter2',
      },
    });
    expect(spanTree()).toEqual(['GET /users/:id', '  SELECT users']);
    const { kind, status, attributes } = span('GET /users/:id');
    expect([kind, status.code]).toEqual([SpanKind.SERVER, SpanStatusCode.UNSET]);
    expect(attributes).toMatchObject({
      'http.request.method': 'GET',
      'http.route': '/users/:id',
      'http.response.status_code': 200,
      'url.path': '/users/7',
      'url.scheme': 'http',
      'server.address': '127.0.0.1',
      'server.port': port,
      'client.address': '127.0.0.1',
      'user_agent.original': 'curl/8',
      'typeorm.queries': 1,
    });
    expect(JSON.stringify(attributes)).not.toContain('hunter2');
  });

  it('has the referrer if `fields` adds it, as the docs show', async () => {
    const { app, call } = await openApp(express, {
      fields: (request) => ({ referrer: request.headers.referer }),
    });
    app.get('/', ok);
    await call('/', { headers: { referer: 'https://ann:hunter2@shop.example/cart?token=x' } });
    expect(span('GET /').attributes.referrer).toBe(
      'https://[redacted]@shop.example/cart?token=[redacted]',
    );
  });

  it('continues an incoming `traceparent`, and obeys its sampling decision', async () => {
    const { app, call } = await openApp(express);
    app.get('/', ok);
    for (const flags of ['01', '00']) {
      const traceparent = `00-${TRACE_ID}-00f067aa0ba902b7-${flags}`;
      expect((await call('/', { headers: { traceparent } })).headers['x-trace-id']).toBe(TRACE_ID);
    }
    expect(span('GET /').parentSpanContext.spanId).toBe('00f067aa0ba902b7');
    expect((await durations()).dataPoints[0].value).toMatchObject({ count: 2 });
  });

  it('records the duration with one series for each route and outcome', async () => {
    const { app, call } = await openApp(express);
    app.get('/users/:id', ok).get('/broken', thrower);
    for (const path of ['/users/1', '/users/2', '/broken', '/a', '/b']) await call(path);
    await call('/users/1', { method: 'PURGE' });
    const { descriptor, dataPoints } = await durations();
    const common = {
      'http.request.method': 'GET',
      'url.scheme': 'http',
      'network.protocol.version': '1.1',
    };
    const status = 'http.response.status_code';
    expect(descriptor.unit).toBe('s');
    expect(dataPoints.map(({ attributes, value }) => [attributes, (value as any).count])).toEqual([
      [{ ...common, 'http.route': '/users/:id', [status]: 200 }, 2],
      [{ ...common, 'http.route': '/broken', [status]: 500, 'error.type': 'RangeError' }, 1],
      [{ ...common, [status]: 404 }, 2],
      [{ ...common, 'http.request.method': '_OTHER', [status]: 404 }, 1],
    ]);
    expect(span('HTTP').attributes['http.request.method_original']).toBe('PURGE');
  });

  describe('an error', () => {
    const WAYS = {
      "a handler's throw": (app) => app.get('/a', thrower),
      'a throw that an error handler answers': (app) => app.get('/a', thrower).use(answer(503)),
      'a throw that the route itself answers': (app) => app.get('/a', thrower, answer(500)),
      "a middleware's throw": (app) => app.use(thrower),
      'a later `next(error)`': (app) =>
        app.get(
          '/a',
          handler(async () => thrower()),
        ),
      'a throw in a router': (app) => app.use(express.Router().use(thrower, answer(500))),
      'a throw in a mounted application': (app) =>
        app.use(express().get('/a', thrower).use(answer(500))),
      "a throw in a mounted application's middleware": (app) =>
        app.use(express().use(thrower, answer(500))),
      "a parameter callback's throw": (app) =>
        app.param('id', thrower).get('/:id', ok).use(answer(500)),
      'a throw that an error handler replaces': (app) =>
        app.get('/a', thrower).use((_error, _, __, next) => next(new Error('Sorry'))),
      ...(release === 5 && { 'a rejection': (app) => app.get('/a', async () => thrower()) }),
    };

    it.each(Object.keys(WAYS))('reaches the span and the line from %s', async (way) => {
      const { app, call, lines } = await openApp(express);
      WAYS[way](app);
      expect((await call('/a')).status).toBeGreaterThanOrEqual(500);
      const { status, attributes, events } = span(/^GET/);
      expect(status).toEqual({ code: SpanStatusCode.ERROR, message: 'out of stock' });
      expect(attributes['error.type']).toBe('RangeError');
      expect(events).toMatchObject([{ attributes: { 'exception.message': 'out of stock' } }]);
      expect(lines).toMatchObject([
        { level: 'error', error: { type: 'RangeError', message: 'out of stock' } },
      ]);
    });

    it('is seen in a route that was added after the first request, and reaches its handler unchanged', async () => {
      const { app, call } = await openApp(express);
      const error = Object.freeze(new Error('late'));
      await call('/');
      app.use((_, __, next) => next(error));
      app.use(onError((caught, response) => response.status(500).json(caught === error)));
      expect((await call('/')).text).toBe('true');
      expect(spans()[1].status.message).toBe('late');
    });

    it("loses the database's values", async () => {
      const { users } = await openShop(anyDriver);
      const { app, call, lines } = await openApp(express);
      app.get(
        '/',
        handler(() => users.findOneByOrFail({ email: 'ann@example.com' })),
      );
      await call('/');
      const { status, attributes, events } = span('GET /');
      expect(attributes['error.type']).toBe('EntityNotFoundError');
      expect(JSON.stringify([status, attributes, events, lines])).not.toContain('ann@example.com');
    });

    it('does not fail the span if it ends in a 4xx', async () => {
      const { app, call, lines } = await openApp(express);
      app.get('/', thrower).use(answer(409));
      await call('/');
      expect(span('GET /')).toMatchObject({ status: { code: SpanStatusCode.UNSET }, events: [] });
      expect(lines).toMatchObject([{ level: 'info', status: 409 }]);
    });

    it('is not recorded if a DataSource ignores it', async () => {
      const { users } = await openShop(anyDriver, { logger: { ignoreNotFound: true } });
      const { app, call } = await openApp(express);
      const miss = handler(() => users.findOneByOrFail({ id: 99 }));
      app.get('/handled', miss, answer(204)).get('/unhandled', miss);
      await call('/handled');
      await call('/unhandled');
      expect(span('GET /handled').status.code).toBe(SpanStatusCode.UNSET);
      expect(span('GET /unhandled')).toMatchObject({
        status: { code: SpanStatusCode.ERROR },
        attributes: { 'error.type': '500' },
        events: [],
      });
    });

    it('fails the span of a response that it cuts short', async () => {
      const { app, port, lines } = await openApp(express);
      app.get('/', (_, response) => response.write('half') && thrower());
      rawClient(port, 'GET / HTTP/1.1\r\nHost: shop\r\n\r\n');
      await until(() => spans().length > 0);
      expect(span('GET /').status.code).toBe(SpanStatusCode.ERROR);
      expect(lines).toMatchObject([{ level: 'error', status: 200, aborted: true }]);
    });
  });

  it('ends each request once when the client hangs up, pipelined ones too', async () => {
    const shop = await openShop(anyDriver);
    const { app, port, lines } = await openApp(express);
    const waiting = [];
    app.get('/', (_, response) => shop.users.count().then(() => waiting.push(response)));
    const socket = rawClient(port, 'GET / HTTP/1.1\r\nHost: shop\r\n\r\n'.repeat(3));
    await until(() => waiting.length === 3);
    socket.destroy();
    await until(() => lines.length === 3);
    for (const response of waiting) response.end();
    expect(lines).toEqual(Array(3).fill(expect.objectContaining({ level: 'info', aborted: true })));
    expect(lines[0]).not.toHaveProperty('status');
    expect(spans('GET /').map(({ attributes }) => attributes['typeorm.queries'])).toEqual([
      1, 1, 1,
    ]);
    expect(
      shop
        .linesOf('request summary')
        .map(({ requestId }) => requestId)
        .sort(),
    ).toEqual(lines.map(({ requestId }) => requestId).sort());
  });

  describe('`ignore`', () => {
    it.each<[string, any]>([
      ['a path', ['/health']],
      ['a pattern', [/^\/health\/?$/g]],
      ['a function', (request) => request.path !== '/healthy'],
    ])("skips a request and its statements' spans, by %s", async (_, ignore) => {
      const { users } = await openShop(anyDriver);
      const { app, call, lines } = await openApp(express, { ignore });
      app.get(
        '/:name',
        handler(() => users.count().then(() => currentContext() !== undefined)),
      );
      for (const path of ['/health', '/health?deep=1', '/health/']) {
        const { text, headers } = await call(path);
        expect([text, headers['x-request-id']]).toEqual(['false', undefined]);
      }
      expect([spans(), lines, await durations()]).toEqual([[], [], undefined]);
      await call('/healthy');
      expect(spanTree()).toEqual(['GET /:name', '  SELECT users']);
    });

    it('skips nothing if it throws', async () => {
      const { call, lines } = await openApp(express, { ignore: thrower });
      await call('/');
      expect(lines).toHaveLength(1);
      expect(takeWarnings()).toEqual([expect.stringContaining('"ignore"')]);
    });
  });
});
