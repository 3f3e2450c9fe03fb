import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { AsyncLocalStorage } from 'node:async_hooks';
import { currentContext, describeRequest } from 'typeorm-tracing';
import {
  collectMetrics,
  lineCollector,
  openShop,
  parentOf,
  range,
  span,
  spans,
  until,
  useSdk,
} from '../support';
import { post } from './client';
import { ENTRY_POINTS, refusal } from './entry-points';

useSdk();

const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const FORWARDED = {
  'x-forwarded-proto': 'https',
  'x-forwarded-host': 'shop.example:8443',
  'x-forwarded-for': '203.0.113.7',
};

const durationPoints = async () =>
  (await collectMetrics())
    .filter(({ descriptor }) => descriptor.name === 'http.server.request.duration')
    .flatMap(({ dataPoints }) => dataPoints.map(({ attributes }) => attributes));

describe.each(Object.keys(ENTRY_POINTS))('%s', (name) => {
  async function open(handle, options = {}, trustsProxy = false) {
    const { lines, write } = lineCollector();
    const served = { options: { logger: write, ...options }, handle, trustsProxy };
    const { call, port } = await ENTRY_POINTS[name](served);
    /** Resolves once the request has its line. */
    async function request(path, init?) {
      const before = lines.length;
      const response = await call(path, init);
      await until(() => lines.length > before);
      return { ...response, line: lines.at(-1) };
    }
    return { call, request, lines, port };
  }

  it('ties the response, the server span, the lines and the statements together', async () => {
    const shop = await openShop('sqljs');
    const { request } = await open(() => shop.users.findOneBy({ id: 1 }), { serverTiming: true });
    const traceparent = `00-${TRACE_ID}-00f067aa0ba902b7-01`;
    const { headers, line } = await request('/users/1?token=secret', {
      headers: { 'x-request-id': 'r1', traceparent },
    });

    expect(headers).toMatchObject({
      'x-request-id': 'r1',
      'x-trace-id': TRACE_ID,
      'server-timing': expect.stringMatching(/^db;dur=[\d.]+;desc="1 query"$/),
    });
    const ids = { requestId: 'r1', trace_id: TRACE_ID };
    const answer = { method: 'GET', route: '/users/:id', status: 200 };
    expect(line).toMatchObject({ level: 'info', message: 'request', ...answer, ...ids });
    expect(line).not.toHaveProperty('aborted');
    expect(shop.lines).toMatchObject([
      { message: 'query', ...ids },
      { message: 'request summary', queries: 1, ...answer, ...ids },
    ]);
    const server = span('GET /users/:id');
    expect(parentOf(span('SELECT users'))).toBe(server);
    expect(server.kind).toBe(SpanKind.SERVER);
    expect(server.attributes).toMatchObject({
      'request.id': 'r1',
      'url.path': '/users/1',
      'typeorm.queries': 1,
    });
    expect(await durationPoints()).toMatchObject([{ 'http.route': '/users/:id' }]);
  });

  it('keeps concurrent requests with bodies apart, and replaces an id that is unfit', async () => {
    const shop = await openShop('sqljs');
    const { call, lines } = await open(async () => {
      await shop.users.count();
      return { id: currentContext().get('requestId') };
    });
    const sent = post({}, { 'x-request-id': 'not an id' });
    const responses = await Promise.all(range(10).map(() => call('/users/1', sent)));
    await until(() => lines.length === 10);

    const ids = responses.map(({ headers }) => headers['x-request-id']);
    expect(responses.map(({ text }) => JSON.parse(text).id)).toEqual(ids);
    expect(new Set([...ids, 'not an id']).size).toBe(11);
    for (const written of [lines, shop.linesOf('query'), shop.linesOf('request summary')]) {
      expect(written.map(({ requestId }) => requestId).sort()).toEqual(ids.sort());
    }
  });

  it("records the error behind a 500 without the database's values, and none for a 4xx", async () => {
    const shop = await openShop('sqljs');
    const failures = [
      // SQLite quotes the value in a syntax error, and not in a violated constraint.
      () => shop.users.query("SELECT 1 WHERE 1 = 1 'user1@example.com'"),
      () => Promise.reject(refusal()),
    ];
    const { request } = await open(() => failures.shift()());

    const failed = await request('/users/1');
    expect(failed.line).toMatchObject({
      level: 'error',
      status: 500,
      error: { type: 'QueryFailedError' },
    });
    expect(failed.headers['x-request-id']).toBe(failed.line.requestId);
    const { status, events } = span('GET /users/:id');
    expect([status.code, events[0].name]).toEqual([SpanStatusCode.ERROR, 'exception']);
    expect(JSON.stringify([failed.line, status, events])).not.toContain('user1@');

    const { line } = await request('/users/1');
    expect([line.level, line.status, line.error]).toEqual(['info', 403, undefined]);
    expect(spans('GET /users/:id')[1].status.code).toBe(SpanStatusCode.UNSET);
  });

  it('records a user that is known only later, and the body without its secrets', async () => {
    const context = new AsyncLocalStorage<any>();
    const { request } = await open(async () => ({ id: context.getStore().requestId }), {
      context,
      fields: ({ user }) => ({ user }),
      captureBody: true,
      requestIdHeader: 'X-Correlation-Id',
    });
    const sent = post({ name: 'Ann', password: 'hunter2' }, { 'x-correlation-id': 'c1' });
    const { line, headers, text } = await request('/users/1', sent);

    expect(line).toMatchObject({ user: 'ann', requestId: 'c1', body: { name: 'Ann' } });
    expect(JSON.stringify(line)).not.toContain('hunter2');
    expect([headers['x-correlation-id'], text]).toEqual(['c1', '{"id":"c1"}']);
    expect(span('POST /users/:id').attributes.user).toBe('ann');
  });

  it('gives a path that matches nothing no route, and an ignored one nothing', async () => {
    const { call, request, lines } = await open(async () => ({}), { ignore: ['/users/health'] });
    const ignored = await call('/users/health');
    expect([ignored.status, ignored.headers['x-request-id']]).toEqual([200, undefined]);
    await request('/nothing/7');

    expect(lines).toMatchObject([{ status: 404 }]);
    expect(lines[0]).not.toHaveProperty('route');
    expect(spans().map((each) => each.name)).toEqual(['GET']);
  });

  if (name.endsWith('Fastify')) {
    it('has a line for a URL that the router refuses, and gives callbacks no half-made request', async () => {
      const { request } = await open(async () => ({}), {
        fields: ({ query }) => ({ page: query.page }),
        ignore: ({ query }) => query.quiet,
      });
      const bad = await request('/users/%E0%A4%A', { headers: { 'x-request-id': 'r1' } });
      const long = await request(`/users/${'7'.repeat(200)}`);
      const unparsed = await request('/users/1', { ...post({}), body: '{' });

      expect([bad, long, unparsed]).toMatchObject([
        { status: 400, line: { status: 400, requestId: 'r1' } },
        { status: 414, line: { status: 414, requestId: expect.any(String) } },
        { status: 400, line: { status: 400, requestId: unparsed.headers['x-request-id'] } },
      ]);
      expect(spans().map((each) => each.name)).toEqual(['GET', 'GET', 'POST /users/:id']);
    });
  }

  it('ends the request when the client leaves', async () => {
    const client = new AbortController();
    const { call, lines } = await open(() => new Promise(() => client.abort()));
    await expect(call('/users/1', { signal: client.signal })).rejects.toThrow();
    await until(() => lines.length > 0);
    expect(lines).toMatchObject([{ aborted: true, route: '/users/:id' }]);
  });

  it('puts the operation on the line and the span, and on no metric', async () => {
    const { request } = await open(async () => {
      describeRequest({ operation: 'ListUsers' });
      return {};
    });
    expect((await request('/users/1')).line.operation).toBe('ListUsers');
    expect(span('GET /users/:id').attributes['request.operation']).toBe('ListUsers');
    expect(JSON.stringify(await durationPoints())).toMatch(/^(?!.*ListUsers).*users/);
  });

  it("believes no proxy's headers by default", async () => {
    const { request, port } = await open(async () => ({}));
    await request('/users/1', { headers: FORWARDED });
    expect(span('GET /users/:id').attributes).toMatchObject({
      'url.scheme': 'http',
      'server.address': '127.0.0.1',
      'server.port': port,
    });
  });

  // Koa keeps what it makes of those headers on its own context, which no wrapper sees.
  if (name === 'Koa') return;

  it('takes the scheme, the host and the client from a proxy that is trusted', async () => {
    const { request } = await open(async () => ({}), {}, true);
    await request('/users/1', { headers: FORWARDED });
    expect(span('GET /users/:id').attributes).toMatchObject({
      'url.scheme': 'https',
      'server.address': 'shop.example',
      'server.port': 8443,
      'client.address': '203.0.113.7',
    });

    await request('/users/1', { headers: { 'x-forwarded-proto': 'made-up' } });
    expect((await durationPoints()).map((each) => each['url.scheme'])).toEqual(['https', 'http']);
  });
});
