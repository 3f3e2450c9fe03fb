// Ends while a plan waits for a lock that is never given up. It prints the driver's spans of `orders`.
const { registerInstrumentations } = require('@opentelemetry/instrumentation');
const { PgInstrumentation } = require('@opentelemetry/instrumentation-pg');
const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');

const spans = [];
const onEnd = ({ attributes }) => {
  const sql = attributes['db.query.text'] ?? attributes['db.statement'];
  if (/FROM orders|READ ONLY/.test(sql)) spans.push(sql);
};
new NodeTracerProvider({ spanProcessors: [{ onStart() {}, onEnd }] }).register();
registerInstrumentations({ instrumentations: [new PgInstrumentation()] });

const { Client } = require('pg');
const { DataSource } = require('typeorm');
const { TracingLogger } = require('typeorm-tracing');

async function main(url) {
  const explain = { afterMs: 0, timeoutMs: 1e9 };
  const logger = new TracingLogger({ level: 'silent', explain });
  const extra = { allowExitOnIdle: true };
  const dataSource = await new DataSource({ type: 'postgres', url, logger, extra }).initialize();
  const locker = dataSource.createQueryRunner();
  await locker.query('BEGIN; LOCK TABLE orders');
  await locker.query('SELECT * FROM orders');

  const watcher = new Client(url);
  await watcher.connect();
  const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
  let wasBlocked = false;
  while (!wasBlocked) wasBlocked = (await watcher.query(waiting)).rowCount > 0;
  await watcher.end();
  (await locker.connect()).unref();
  console.log(JSON.stringify({ wasBlocked, spans }));
}

main(process.argv[2]);
