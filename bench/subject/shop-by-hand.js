// The floor of the shop: the package's spans, metrics and lines from the same calls of the SDK and
// the logger. It knows the shop's few calls, and that a request makes them one after another. It has
// no detector, hides nothing and survives no failure.
const { AsyncLocalStorage } = require('node:async_hooks');
const { randomUUID } = require('node:crypto');
const { subscribe } = require('node:diagnostics_channel');
const { relative } = require('node:path');
const { context, metrics, SpanKind, trace } = require('@opentelemetry/api');
const { getRPCMetadata } = require('@opentelemetry/core');
const { EntityManager } = require('typeorm');
const { PostgresQueryRunner } = require('typeorm/driver/postgres/PostgresQueryRunner');

const ID = '0123456789abcdef';
const DATABASE = {
  'db.system.name': 'postgresql',
  'db.namespace': 'bench_0123456789ab|public',
  'server.address': '127.0.0.1',
  'server.port': 5432,
};
const POOL = { 'db.client.connection.pool.name': '127.0.0.1:5432/bench_0123456789ab|public' };

/** The manager's methods that the shop calls, with the span that each has around its statements. */
const CALLS = {
  find: undefined,
  findBy: undefined,
  findOneOrFail: 'find',
  findOneByOrFail: 'find',
  decrement: 'update',
  update: 'update',
  save: 'insert',
  transaction: 'transaction',
};

const requests = new AsyncLocalStorage();
const [callers, readings] = [new Map(), new Map()];
const keepSites = (_, sites) => sites;
const round = (ms) => Math.round(ms * 1000) / 1000;
/** The shop's sampler follows the parent. */
const isSampled = () => trace.getActiveSpan().isRecording();
const idOf = (request) => (request.id ??= randomUUID());

/** @param error Has the frames of our wrapper, perhaps TypeORM's, and the application's. */
function callerOf(error) {
  const prepare = Error.prepareStackTrace;
  Error.prepareStackTrace = keepSites;
  const sites = error.stack;
  Error.prepareStackTrace = prepare;
  const site = sites[1].getFileName().includes('node_modules') ? sites[2] : sites[1];
  const position = site.getPosition();
  if (!callers.has(position)) {
    const [file, line] = [relative('.', site.getFileName()), site.getLineNumber()];
    callers.set(position, { file, line, name: site.getFunctionName(), at: `${file}:${line}` });
  }
  return callers.get(position);
}

function read(sql) {
  const tables = sql.match(/(?<=(?:FROM|JOIN|INTO|UPDATE) ")\w+/g) ?? [];
  const verbs = sql.match(/SELECT|INSERT|UPDATE/g) ?? [sql];
  const [[table], [verb], summary] = [tables, verbs, [...verbs, ...tables].join(' ')];
  const base = { ...DATABASE, 'db.query.summary': summary };
  const names = table && { 'db.collection.name': table, 'db.operation.name': verb };
  const [start, series] = [{ 'db.query.text': sql }, names].map((own) => ({ ...base, ...own }));
  readings.set(sql, { table, verb, summary, start, series });
  return readings.get(sql);
}

function setScope(span, request, { file, line, name }) {
  span.setAttribute('code.file.path', file).setAttribute('code.line.number', line);
  if (name) span.setAttribute('code.function.name', name);
  span.setAttribute('request.id', idOf(request));
  if (request.channel) span.setAttribute('channel', request.channel);
}

function write(logger, request, span, line) {
  const { traceId, spanId, traceFlags } = span.spanContext();
  line.requestId = idOf(request);
  line.dbUnitId = `${ID}-1`;
  line.trace_id = traceId;
  line.span_id = spanId;
  line.trace_flags = traceFlags ? '01' : '00';
  line.channel = request.channel;
  line.level = 'info';
  logger.log(line);
}

function inSpan(span, fn, self, args) {
  if (!span) return fn.apply(self, args);
  return context.with(trace.setSpan(context.active(), span), fn, self, ...args);
}

/** `decrement` calls `update`. */
let isInCall = false;

function startCall(tracer, kind, method, target) {
  if (kind === 'transaction') return tracer.startSpan(kind);
  const entity = target.name ?? target.constructor.name;
  const attributes = { 'typeorm.entity': entity, 'typeorm.method': method };
  return tracer.startSpan(`${kind} ${entity}`, { attributes });
}

function endCall(span, kind, request, caller) {
  setScope(span, request, caller);
  if (kind === 'transaction') span.setAttribute('typeorm.transaction.outcome', 'commit');
  else if (kind !== 'find') {
    span.setAttribute('typeorm.entities.inserted', 0).setAttribute('typeorm.entities.updated', 1);
    span.setAttribute('typeorm.entities.removed', 0);
  }
  span.end();
}

function wrapCall(method, kind, tracer) {
  const original = EntityManager.prototype[method];
  const isTransaction = kind === 'transaction';
  EntityManager.prototype[method] = function (...args) {
    const request = requests.getStore();
    if (!request || isInCall) return original.apply(this, args);
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = 3;
    const error = new Error();
    Error.stackTraceLimit = limit;
    const caller = (request.caller = callerOf(error));
    if (isTransaction) request.transactionCaller = caller;
    if (!kind) return original.apply(this, args);

    const span = isSampled() ? startCall(tracer, kind, method, args[0]) : undefined;
    isInCall = true;
    const answer = inSpan(span, original, this, args);
    isInCall = false;
    if (!span) return answer;
    return answer.then((result) => {
      endCall(span, kind, request, caller);
      return result;
    });
  };
}

function wrapPool(meter) {
  const waitTime = meter.createHistogram('db.client.connection.wait_time');
  const useTime = meter.createHistogram('db.client.connection.use_time');
  const { connect, release } = PostgresQueryRunner.prototype;
  Object.assign(PostgresQueryRunner.prototype, {
    connect() {
      if (this.databaseConnectionPromise) return connect.call(this);
      const startedAt = performance.now();
      const connecting = connect.call(this);
      connecting.then(() => {
        this.acquiredAt = performance.now();
        this.waitMs = this.acquiredAt - startedAt;
        waitTime.record(this.waitMs / 1000, POOL);
      });
      return connecting;
    },
    release() {
      if (this.acquiredAt) useTime.record((performance.now() - this.acquiredAt) / 1000, POOL);
      return release.call(this);
    },
  });
}

function wrapQuery(tracer, meter, logger) {
  const duration = meter.createHistogram('db.client.operation.duration');
  const returnedRows = meter.createHistogram('db.client.response.returned_rows');
  const { query } = PostgresQueryRunner.prototype;
  PostgresQueryRunner.prototype.query = function (sql, parameters, wantsStructure) {
    const request = requests.getStore();
    if (!request) return query.call(this, sql, parameters, wantsStructure);
    const { table, verb, summary, start, series } = readings.get(sql) ?? read(sql);
    const caller = table ? request.caller : request.transactionCaller;
    const serverSpan = (request.span ??= getRPCMetadata(context.active()).span);
    const startedAt = performance.now();
    const span = isSampled()
      ? tracer.startSpan(summary, { kind: SpanKind.CLIENT, attributes: start })
      : undefined;
    return inSpan(span, query, this, [sql, parameters, true]).then((result) => {
      const durationMs = performance.now() - startedAt;
      const { waitMs } = this;
      const rows = verb === 'SELECT' ? result.records.length : undefined;
      const affected = table && verb !== 'SELECT' ? result.affected : undefined;
      this.waitMs = 0;
      request.queries += 1;
      request.dbTimeMs += durationMs;
      request.waitMs += waitMs;
      if (span) {
        setScope(span, request, caller);
        if (table) {
          span.setAttribute('db.collection.name', table).setAttribute('db.operation.name', verb);
          span.setAttribute('typeorm.table', table);
        }
        span.setAttribute('typeorm.query.fingerprint', ID);
        if (rows !== undefined) span.setAttribute('db.response.returned_rows', rows);
        if (affected !== undefined) span.setAttribute('typeorm.rows_affected', affected);
        span.setAttribute('typeorm.pool.wait_ms', round(waitMs));
        serverSpan.setAttribute('typeorm.queries', request.queries);
        serverSpan.setAttribute('typeorm.db_time_ms', round(request.dbTimeMs));
        span.end();
      }
      duration.record(durationMs / 1000, series);
      if (rows !== undefined) returnedRows.record(rows, series);
      if (logger) {
        const line = { message: 'query', sql, fingerprint: ID, durationMs: round(durationMs) };
        if (table) line.table = table;
        if (table) line.rows = rows ?? affected;
        line.poolWaitMs = round(waitMs);
        if (this.isTransactionActive) line.dbTransactionId = `${ID}-2`;
        line.offsetMs = round(startedAt - request.startedAt);
        line.caller = caller.at;
        write(logger, request, span ?? serverSpan, line);
      }
      return wantsStructure ? result : result.raw;
    });
  };
}

/** What an entry point adds: the two headers, the server span's route and id, and the two lines. */
function entryPoint(logger) {
  return (message, response, next) => {
    const request = requests.getStore();
    const metadata = getRPCMetadata(context.active());
    const span = (request.span = metadata.span);
    if (logger) request.channel = message.get('x-channel') === 'app' ? 'app' : 'web';
    response.setHeader('x-request-id', idOf(request));
    response.setHeader('x-trace-id', span.spanContext().traceId);
    response.on('finish', () => {
      const { method, baseUrl, route: matched } = message;
      const route = (metadata.route = matched.path === '/' ? baseUrl : baseUrl + matched.path);
      if (span.isRecording()) {
        span.setAttribute('request.id', request.id).setAttribute('http.route', route);
        if (request.channel) span.setAttribute('channel', request.channel);
      }
      if (!logger) return;
      const [status, durationMs] = [
        response.statusCode,
        round(performance.now() - request.startedAt),
      ];
      write(logger, request, span, {
        message: 'request summary',
        queries: request.queries,
        dbTimeMs: round(request.dbTimeMs),
        poolWaitMs: round(request.waitMs),
        errors: 0,
        repeated: 0,
        durationMs,
        method,
        route,
        status,
      });
      write(logger, request, span, { message: 'request', method, route, status, durationMs });
    });
    next();
  };
}

/** Patches TypeORM for this process, and returns the middleware that the variant needs. */
function traceByHand({ level, unit }, anyLogger) {
  const logger = level === 'info' ? anyLogger : undefined;
  const [tracer, meter] = [trace.getTracer('bench'), metrics.getMeter('bench')];
  subscribe('http.server.request.start', () =>
    requests.enterWith({ startedAt: performance.now(), queries: 0, dbTimeMs: 0, waitMs: 0 }),
  );
  for (const [method, kind] of Object.entries(CALLS)) wrapCall(method, kind, tracer);
  wrapPool(meter);
  wrapQuery(tracer, meter, logger);
  return unit ? [entryPoint(logger)] : [];
}

module.exports = { traceByHand };
