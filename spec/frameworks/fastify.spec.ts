import fastify from 'fastify';
import { AsyncResource } from 'node:async_hooks';
import { once } from 'node:events';
import { connect } from 'node:http2';
import { currentContext } from 'typeorm-tracing';
import { requestContext } from 'typeorm-tracing/fastify';
import { lineCollector, onCleanUp, span, until, useSdk } from '../support';

useSdk();

const requestId = async () => ({ id: currentContext()?.get('requestId') });

function withPino(options = {}) {
  const lines = [];
  const stream = { write: (text) => lines.push(JSON.parse(text)) };
  const app = fastify({ logger: { stream }, ...options });
  return { app, ours: () => lines.filter(({ msg }) => msg === 'request') };
}

it("writes to Fastify's logger, with Fastify's id unless a header brings one", async () => {
  const { app, ours } = withPino({ genReqId: () => 'own-1' });
  app.register(requestContext()).get('/', requestId);
  expect((await app.inject('/')).headers['x-request-id']).toBe('own-1');
  await app.inject({ url: '/', headers: { 'x-request-id': 'sent-1' } });

  expect(ours()).toMatchObject([
    { requestId: 'own-1', route: '/', status: 200 },
    { requestId: 'sent-1' },
  ]);
  expect(ours()[0]).not.toHaveProperty('aborted');
});

it('is a named plugin itself, and takes its options from register()', async () => {
  const { app, ours } = withPino();
  await app.register(requestContext, { logger: false, requestIdHeader: 'x-id', logLevel: 'info' });
  app.get('/', requestId);
  expect((await app.inject({ url: '/', headers: { 'x-id': 'a' } })).json()).toEqual({ id: 'a' });
  expect([app.hasPlugin('typeorm-tracing'), ours()]).toEqual([true, []]);
});

it('doubles nothing when it is registered twice', async () => {
  const { app, ours } = withPino();
  await app.register(requestContext()).register(requestContext()).get('/', requestId).inject('/');
  expect(ours()).toHaveLength(1);
  span('GET /');
});

it('refuses an unknown option in either form', async () => {
  expect(() => requestContext({ header: 'x' } as any)).toThrow('unknown option "header"');
  const app = fastify().register(requestContext, { logger: 1 } as any);
  await expect(app.ready()).rejects.toThrow('"logger" accepts');
});

it('puts the context right after a hook that lost it', async () => {
  const outside = new AsyncResource('pool');
  const app = fastify().register(requestContext());
  app.addHook('onRequest', (_, __, done) => outside.runInAsyncScope(done));
  expect((await app.get('/', requestId).inject('/')).json()).toEqual({ id: 'req-1' });
});

it("records a hook's error that the application's error handler answers", async () => {
  const { app, ours } = withPino();
  await app.register(requestContext());
  app.addHook('preHandler', () => Promise.reject(new RangeError('no quota')));
  app.setErrorHandler((_, __, reply) => reply.code(503).send({}));
  await app.get('/', requestId).inject('/');
  expect(ours()).toMatchObject([{ status: 503, error: { type: 'RangeError' } }]);
});

it('serves HTTP/2', async () => {
  const { lines, write } = lineCollector();
  const app = fastify({ http2: true });
  app.register(requestContext({ logger: write, serverTiming: true })).get('/', requestId);
  const session = connect(await app.listen({ port: 0, host: '127.0.0.1' }));
  onCleanUp(() => app.close());
  onCleanUp(() => session.destroy());
  const [headers] = await once(session.request({ ':path': '/' }).resume(), 'response');
  await until(() => lines.length > 0);

  expect(lines).toMatchObject([{ requestId: headers['x-request-id'], status: 200 }]);
  expect(lines[0]).not.toHaveProperty('aborted');
  expect(span('GET /').attributes).toMatchObject({
    'server.address': '127.0.0.1',
    'network.protocol.version': '2',
  });
});
