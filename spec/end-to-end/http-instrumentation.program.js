// Serves a few requests under the official instrumentations, and prints all that was recorded.
const { metrics } = require('@opentelemetry/api');
const { registerInstrumentations } = require('@opentelemetry/instrumentation');
const { ExpressInstrumentation } = require('@opentelemetry/instrumentation-express');
const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
const { WinstonInstrumentation } = require('@opentelemetry/instrumentation-winston');
const { MeterProvider, MetricReader } = require('@opentelemetry/sdk-metrics');
const { InMemorySpanExporter, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-base');
const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');

const exporter = new InMemorySpanExporter();
const reader = new (class extends MetricReader {})();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
registerInstrumentations({
  instrumentations: [
    new HttpInstrumentation({ ignoreIncomingRequestHook: ({ url }) => url === '/ready' }),
    new WinstonInstrumentation({ disableLogSending: true }),
    ...(process.argv[4] === 'with layer spans' ? [new ExpressInstrumentation()] : []),
  ],
});

const { once } = require('node:events');
const { DataSource } = require('typeorm');
const { SpanSubscriber, TracingLogger, winstonContext } = require('typeorm-tracing');
const { requestContext } = require('typeorm-tracing/express');

const loadsWinston = Object.keys(require.cache).some((path) =>
  /node_modules.winston.lib/.test(path),
);
const express = require(process.argv[2]);
const { createLogger, transports } = require('winston');

async function main() {
  const lines = [];
  const winston = createLogger({
    format: winstonContext(),
    transports: [new transports.Console({ log: (line, done) => done(void lines.push(line)) })],
  });
  const logger = new TracingLogger({ logger: winston, level: 'info', slowThresholdMs: 0 });
  const dataSource = new DataSource({ type: 'sqljs', logger, subscribers: [SpanSubscriber] });
  await dataSource.initialize();
  const read = () => dataSource.query('SELECT name FROM sqlite_master');
  await read();
  exporter.reset();
  lines.length = 0;

  const app = express().set('env', 'test');
  const users = express.Router().post('/users/:id', async (request, response) => {
    request.user = 'ann';
    await read();
    winston.info('served');
    response.end();
  });
  app.use(
    requestContext({
      logger,
      ignore: ['/health'],
      redact: ['org'],
      fields: ({ user }) => ({ user }),
    }),
  );
  app.use(express.json());
  app.use('/orgs/:org', users);
  app.get(['/health', '/ready'], (_, response) => read().then(() => response.end()));
  app.get('/broken', () => {
    throw new RangeError('out of stock');
  });

  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const traceIds = {};
  const call = async (path, options) => {
    const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`, options);
    await response.text();
    traceIds[path] = response.headers.get('x-trace-id');
  };
  const headers = {
    'content-type': 'application/json',
    'x-request-id': 'r1',
    traceparent: process.argv[3],
  };
  await call('/orgs/1/users/2', { method: 'POST', headers, body: '{}' });
  for (const path of ['/broken', '/health', '/ready']) await call(path);
  await once(server.close(), 'close');

  const spans = exporter.getFinishedSpans().map((span) => ({
    ...span.spanContext(),
    name: span.name,
    scope: span.instrumentationScope.name,
    parentId: span.parentSpanContext?.spanId,
    status: span.status.code,
    attributes: span.attributes,
    events: span.events,
  }));
  const { resourceMetrics } = await reader.collect();
  const durations = resourceMetrics.scopeMetrics
    .flatMap((scope) => scope.metrics)
    .filter(({ descriptor }) => descriptor.name === 'http.server.request.duration')
    .flatMap(({ dataPoints }) => dataPoints)
    .map(({ attributes, value }) => [attributes['http.route'] ?? null, value.count]);
  console.log(JSON.stringify({ loadsWinston, traceIds, spans, durations, lines }));
}

main();
