// One statement in one span of the application's, as the SDK exports them.
const assert = require('node:assert/strict');
const { MetricReader } = require('@opentelemetry/sdk-metrics');
const { NodeSDK } = require('@opentelemetry/sdk-node');
const { DataSource } = require('typeorm');
const { SpanSubscriber, TracingLogger, withSpan } = require('typeorm-tracing');

const spans = [];
const lines = [];
const nothing = async () => {};
const reader = new (class extends MetricReader {})();
new NodeSDK({
  autoDetectResources: false,
  spanProcessors: [
    { onStart() {}, onEnd: (span) => spans.push(span), forceFlush: nothing, shutdown: nothing },
  ],
  metricReaders: [reader],
  logRecordProcessors: [],
}).start();

async function main() {
  const write = (_, __, fields) => lines.push(fields);
  const logger = new TracingLogger({ logger: write, level: 'info' });
  const dataSource = new DataSource({ type: 'sqljs', logger, subscribers: [SpanSubscriber] });
  await dataSource.initialize();
  await withSpan('job', () => dataSource.query('SELECT * FROM sqlite_master'));

  const [statement, job] = spans.slice(-2);
  assert.match(statement.resource.attributes['telemetry.sdk.version'], /^3\./);
  assert.deepEqual([statement.name, job.name], ['SELECT sqlite_master', 'job']);
  assert.equal(statement.parentSpanContext.spanId, job.spanContext().spanId);
  assert.equal(lines.at(-1).span_id, statement.spanContext().spanId);

  const { resourceMetrics } = await reader.collect();
  const point = resourceMetrics.scopeMetrics
    .flatMap(({ metrics }) => metrics)
    .find(({ descriptor }) => descriptor.name === 'db.client.operation.duration')
    .dataPoints.find(({ attributes }) => attributes['db.query.summary'] === statement.name);
  assert.deepEqual([point.value.count, point.value.buckets.boundaries[0]], [1, 0.001]);
}

main();
