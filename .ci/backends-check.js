// Drives the shop on PostgreSQL, then asks real Jaeger and Prometheus what they saw.
// `.ci/backends` installs the programs and runs this.
const assert = require('node:assert/strict');
const { mkdtempSync, readFileSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { describeSql } = require('..');
const { plainEnv } = require('../sample-app/demo/plain-env');
const { startServices } = require('../sample-app/services');
const { digestOf } = require('../spec/cli/command');
const { startPostgres } = require('../spec/servers');
const { checkAlerts, RULES } = require('./backends-rules');
const servers = require('./backends-servers');

const { eventually, freeAddresses, getJson, startJaeger, startPrometheus } = servers;
const PAGE = join(__dirname, '../sample-app/README.md');

/** What each query of the docs must find, by the heading that it stands under. */
const EXPECTED = {
  'Slowest queries'(rows) {
    const [slowest, ...others] = rows.toSorted((a, b) => b.value - a.value);
    assert.equal(slowest?.labels.db_query_summary, 'SELECT orders orders');
    assert.ok(slowest.value > 0.01 && slowest.value <= 10, `a p95 of ${slowest.value} s`);
    assert.ok(others.length > 0 && others.every(({ value }) => value > 0));
    return `p95 of "${slowest.labels.db_query_summary}" is ${slowest.value.toFixed(3)} s`;
  },
  'Error rate'(rows) {
    assert.equal(rows.length, 1);
    assert.ok(rows[0].value > 0 && rows[0].value < 0.5, `a share of ${rows[0].value}`);
    return `${(100 * rows[0].value).toFixed(1)}% of statements fail`;
  },
  'Pool saturation'(rows) {
    assert.equal(rows.length, 1);
    assert.ok(rows[0].value > 0 && rows[0].value <= 1, `a share of ${rows[0].value}`);
    return `${(100 * rows[0].value).toFixed(0)}% of the pool is in use`;
  },
  'Share of the time'(rows, log) {
    const [first] = rows.toSorted((a, b) => b.value - a.value);
    const { groups, totalMs } = digestOf(log.join('\n'));
    const share = groups[0].totalMs / totalMs;
    assert.equal(first?.labels.db_query_summary, describeSql(groups[0].sql, 'postgresql').summary);
    assert.ok(Math.abs(first.value - share) < 0.1, `${first.value}, but ${share} in the digest`);
    return `${(100 * first.value).toFixed(0)}% for the first, and ${(100 * share).toFixed(0)}% in the digest`;
  },
};

function documentedQueries() {
  const page = readFileSync(PAGE, 'utf8');
  const queries = page.split(/^#+ /m).flatMap((section) => {
    const blocks = [...section.matchAll(/^```promql\n(.*?)^```/gms)];
    return blocks.map(([, promql]) => [section.split('\n')[0], promql]);
  });
  assert.deepEqual(
    queries.map(([heading]) => heading),
    Object.keys(EXPECTED),
    'Each promql block of the docs needs an expectation, and the other way round',
  );
  return queries;
}

async function send(shop, status, path, body) {
  const post = { method: 'POST', headers: { 'content-type': 'application/json' } };
  const response = await fetch(shop.url + path, body && { ...post, body: JSON.stringify(body) });
  assert.equal(response.status, status, `${path}: ${await response.text()}`);
  return response.headers.get('x-trace-id');
}

const checkOut = (shop) =>
  send(shop, 201, '/orders', { userId: 1, items: [{ productId: 2, quantity: 1 }] });

async function checkTrace(shop, jaeger) {
  const traceId = await checkOut(shop);
  const count = await eventually(async () => {
    const [{ spans, processes }] = (await getJson(`${jaeger.url}/api/traces/${traceId}`)).data;
    const label = (span) => `${processes[span.processID].serviceName}: ${span.operationName}`;
    const find = (name) => spans.find((span) => label(span).toLowerCase() === name.toLowerCase());
    for (const name of ['POST /orders', 'transaction', 'insert Order', 'INSERT orders', 'charge']) {
      assert.ok(find(`shop: ${name}`), `"${name}" is not among ${spans.map(label)}`);
    }
    assert.ok(find('payments: POST /charges'), 'the payments service is not in the trace');
    const tag = (key) => find('shop: INSERT orders').tags.find((tag) => tag.key === key)?.value;
    assert.equal(tag('db.system.name'), 'postgresql');
    assert.match(tag('db.query.text'), /^INSERT INTO "orders"/);
    assert.match(tag('code.file.path'), /sample-app\/checkout\.ts$/);
    return spans.length;
  });
  console.log(`ok  Jaeger finds the checkout by its x-trace-id: ${count} spans, two services`);
}

/** Rates and gauges show only what goes on between scrapes, so the load lasts for the whole check. */
async function checkQueries(shop, prometheus, log) {
  let isDone = false;
  async function load() {
    while (!isDone) {
      await checkOut(shop);
      await send(shop, 409, '/users', { name: 'Twin', email: 'customer1@example.com' });
      await send(shop, 200, '/reports/largest-orders');
    }
  }
  async function ask() {
    for (const [heading, promql] of documentedQueries()) {
      const found = await eventually(async () =>
        EXPECTED[heading](await prometheus.query(promql), log),
      );
      console.log(`ok  Prometheus answers "${heading}": ${found}`);
    }
  }
  await Promise.all([load(), ask().finally(() => (isDone = true))]);
}

/** A finding has no series until it has been made. */
async function makeMistakes(shop) {
  await send(shop, 200, '/mistakes/dropped-condition/wrong');
  await send(shop, 200, '/mistakes/limited-join/wrong');
  await send(shop, 200, '/mistakes/escaped-transaction/wrong', {});
}

async function main() {
  const folder = mkdtempSync(join(tmpdir(), 'typeorm-tracing-backends-'));
  const running = [];
  const keep = (server) => running.unshift(server) && server;
  try {
    const postgres = keep(await startPostgres());
    const jaeger = keep(await startJaeger());
    const [metricsAddress] = await freeAddresses(1);
    const env = {
      ...plainEnv(),
      DATABASE_URL: postgres.url,
      OTEL_TRACES_EXPORTER: 'zipkin',
      OTEL_EXPORTER_ZIPKIN_ENDPOINT: jaeger.zipkinUrl,
      // Without it, the SDK says nothing when a backend rejects a batch.
      OTEL_LOG_LEVEL: 'error',
      OTEL_BSP_SCHEDULE_DELAY: '500',
      OTEL_METRICS_EXPORTER: 'prometheus',
      OTEL_EXPORTER_PROMETHEUS_PORT: metricsAddress.split(':')[1],
    };
    const log = [];
    const shop = keep(await startServices(env, (line) => log.push(line)));
    const prometheus = keep(await startPrometheus(metricsAddress, RULES, folder));

    await checkTrace(shop, jaeger);
    await checkQueries(shop, prometheus, log);
    await makeMistakes(shop);
    await checkAlerts(prometheus);
  } finally {
    for (const server of running) await server.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
