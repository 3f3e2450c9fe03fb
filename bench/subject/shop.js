// Serves the sample shop on PostgreSQL. The requests come from parts/shop-load.js.
const { once } = require('node:events');
const { join } = require('node:path');
const { trace } = require('@opentelemetry/api');
const { Client } = require('pg');
const { DataSource } = require('typeorm');
const { checkOutput, WrongOutput } = require('./check-output');
const { SHOP_SAMPLING } = require('./sdk');
const { traceByHand } = require('./shop-by-hand');

const SAMPLE = join(__dirname, '../../sample-app');
const SAMPLE_FILES = [
  'database',
  'seed',
  'shop',
  'checkout',
  'entities/order',
  'entities/product',
  'entities/user',
];

const charge = async () => 'paid';

// The package warns when a part of it has stopped, and the figures would then be of less work.
process.on('warning', ({ name }) => name === 'TypeormTracingWarning' && process.exit(1));

function loadSample() {
  process.env.TSX_TSCONFIG_PATH = join(SAMPLE, 'tsconfig.json');
  require('tsx/cjs');
  return Object.assign({}, ...SAMPLE_FILES.map((name) => require(join(SAMPLE, name))));
}

/** Counts at the driver, which owes nothing to the variant that is being checked. */
function countStatements() {
  const counts = { all: 0, sampled: 0 };
  const { query } = Client.prototype;
  Client.prototype.query = function (...args) {
    // The pool has not lent the connection that reads plans.
    if (!this.release) return query.apply(this, args);
    counts.all += 1;
    if (trace.getActiveSpan()?.isRecording()) counts.sampled += 1;
    return query.apply(this, args);
  };
  return counts;
}

function middlewareOf(setup, { logger }) {
  const { dist, spans, unit, isNest } = setup;
  if (spans === 'hand') return traceByHand(setup, logger);
  if (!dist || !unit || isNest) return [];
  const { requestContext } = require(join(dist, 'express.js'));
  const fields = (request) => ({ channel: request.get('x-channel') === 'app' ? 'app' : 'web' });
  return [requestContext({ logger, fields })];
}

/** Sampling is random, so the count may stray by five standard deviations. */
function checkSampling(sampled, requests) {
  const margin = 5 * Math.sqrt(requests * SHOP_SAMPLING * (1 - SHOP_SAMPLING));
  if (Math.abs(sampled - requests * SHOP_SAMPLING) <= margin) return;
  throw new WrongOutput(`${sampled} of ${requests} requests were sampled`);
}

async function serveOnExpress({ createShop, databaseOptions, seed }, setup, telemetry) {
  const dataSource = await new DataSource({
    ...databaseOptions(setup.url),
    synchronize: setup.seeds === true,
    ...telemetry.dataSourceOptions({
      customFields: [(context) => ({ channel: context.get('channel') })],
    }),
  }).initialize();
  if (setup.seeds) await seed(dataSource);

  const middleware = middlewareOf(setup, telemetry);
  const server = createShop({ dataSource, middleware, charge }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return server;
}

function serveOnNest(sample, setup, telemetry) {
  const { dist, level, url } = setup;
  const tracing = dist && require(join(dist, 'nestjs.js')).TypeormTracingModule;
  const database = { ...sample.databaseOptions(url), synchronize: false };
  return require('./nest-shop').serveNestShop(sample, {
    database: tracing ? database : { ...database, ...telemetry.dataSourceOptions() },
    imports: tracing ? [tracing.forRoot({ logger: telemetry.logger, level })] : [],
    middleware: middlewareOf(setup, telemetry),
    charge,
  });
}

async function start(setup, telemetry) {
  const server = await (setup.isNest ? serveOnNest : serveOnExpress)(
    loadSample(),
    setup,
    telemetry,
  );
  // A connection must outlast the other variants' turns.
  server.keepAliveTimeout = 0;
  await telemetry.reset();
  const statements = countStatements();
  let requests = 0;

  function turn(served) {
    requests += served;
    return served;
  }

  async function verify() {
    const counts = await telemetry.counts();
    const { requestSpans, clientSpans, internalSpans } = counts;
    checkSampling(requestSpans, requests);
    // The peer has a span for each call, of which every request makes at least one.
    const expectedSpans = {
      ours: statements.sampled,
      hand: statements.sampled,
      peer: Math.max(clientSpans, requestSpans),
    };
    const { spans, lines } = checkOutput(setup, counts, {
      requests,
      statements: statements.all,
      clientSpans: expectedSpans[setup.spans] ?? 0,
      internalSpans: ['ours', 'hand'].includes(setup.spans) ? Math.max(internalSpans, 1) : 0,
    });
    return {
      spans: spans / requests,
      lines: lines / requests,
      statements: statements.all / requests,
    };
  }

  return { address: server.address(), turn, verify };
}

module.exports = { start };
