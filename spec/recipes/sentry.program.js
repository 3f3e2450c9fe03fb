// The recipe of docs/recipes.md, with a transport that sends nothing. It prints what Sentry got.
const Sentry = require('@sentry/node');

const [framework, database] = process.argv.slice(2);
const items = [];
const DRIVERS = ['Postgres', 'Mysql', 'Mysql2'];

Sentry.init({
  dsn: 'http://key@127.0.0.1/1',
  transport: () => ({
    send: async ([, sent]) => (items.push(...sent), {}),
    flush: async () => true,
  }),
  tracesSampleRate: 1,
  enableOpenTelemetrySetup: true,
  integrations: (defaults) => defaults.filter(({ name }) => !DRIVERS.includes(name)),
});

const { once } = require('node:events');
const { get } = require('node:http');
const { DataSource } = require('typeorm');
const { SpanSubscriber } = require('typeorm-tracing');

const dataSource = new DataSource({
  ...JSON.parse(database),
  subscribers: [
    SpanSubscriber.with({
      requireParentSpan: true,
      operationSpans: 'none',
      spanName: (query) => query.sql,
      attributes: { 'sentry.op': 'db' },
    }),
  ],
});

function serverSpan() {
  const active = Sentry.getActiveSpan();
  return active && Sentry.getRootSpan(active);
}

const answer = () => dataSource.query("SELECT 'secret' AS word");

const SERVERS = {
  async express() {
    const app = require('express')();
    app.use(require('typeorm-tracing/express').requestContext({ serverSpan, redact: ['id'] }));
    app.get('/users/:id', async (_, response) => response.json(await answer()));
    const server = app.listen(0, '127.0.0.1');
    await once(server, 'listening');
    return server;
  },
  async fastify() {
    const app = require('fastify')();
    app.register(require('typeorm-tracing/fastify').requestContext({ serverSpan, redact: ['id'] }));
    await app.get('/users/:id', answer).listen({ port: 0, host: '127.0.0.1' });
    return app.server;
  },
};

async function main() {
  await dataSource.initialize();
  const server = await SERVERS[framework]();
  const target = { host: '127.0.0.1', port: server.address().port, path: '/users/1', agent: false };
  const [response] = await once(
    Sentry.suppressTracing(() => get(target)),
    'response',
  );
  response.resume();
  await once(server.close(), 'close');
  await dataSource.destroy();
  await Sentry.flush();
  const spans = items.flatMap(([{ type }, body]) => (type === 'span' ? body.items : []));
  console.log(JSON.stringify({ spans, headers: response.headers }));
}

main();
