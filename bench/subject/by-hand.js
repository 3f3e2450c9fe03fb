// The package's output, written out as constants. Nothing is intercepted, read or looked up, so what
// is left is the cost of V8, the SDK and the logger, which any library would have to pay.
const { context, SpanKind, trace } = require('@opentelemetry/api');

const FINGERPRINT = '0123456789abcdef';
const REQUEST_ID = '3b241101-e2bb-4255-8caf-4136c566a962';
const SQL =
  'SELECT "User"."id" AS "User_id", "User"."name" AS "User_name", "User"."email" AS "User_email" ' +
  'FROM "users" "User" WHERE (("User"."id" = ?)) LIMIT ?';

const START = {
  kind: SpanKind.CLIENT,
  attributes: {
    'db.system.name': 'sqlite',
    'db.namespace': ':memory:',
    'db.query.summary': 'SELECT users',
    'db.query.text': SQL,
  },
};

const keepSites = (_, sites) => sites;

/** One frame is the least that V8 can be asked for. */
function takeStack() {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 1;
  const stack = new Error();
  Error.stackTraceLimit = limit;
  return stack;
}

/** The frame's offset stands in for its line, which takes longer to work out. */
function readCaller(error, file) {
  const prepare = Error.prepareStackTrace;
  Error.prepareStackTrace = keepSites;
  const [site] = error.stack;
  Error.prepareStackTrace = prepare;
  return { file: site.getFileName() && file, line: site.getPosition() };
}

function endSpan(span, caller) {
  if (caller) {
    span.setAttribute('code.file.path', caller.file);
    span.setAttribute('code.line.number', caller.line);
    span.setAttribute('code.function.name', 'call');
  }
  span.setAttribute('request.id', REQUEST_ID);
  span.setAttribute('db.collection.name', 'users');
  span.setAttribute('db.operation.name', 'SELECT');
  span.setAttribute('typeorm.table', 'users');
  span.setAttribute('typeorm.query.fingerprint', FINGERPRINT);
  span.setAttribute('db.response.returned_rows', 1);
  span.end();
}

function writeLine(logger, durationMs, span, caller) {
  const ids = span?.spanContext();
  const line = {
    level: 'info',
    message: 'query',
    sql: SQL,
    table: 'users',
    fingerprint: FINGERPRINT,
    durationMs: Math.round(durationMs * 1000) / 1000,
    rows: 1,
    offsetMs: 0.123,
    requestId: REQUEST_ID,
    dbUnitId: `${FINGERPRINT}-1`,
    trace_id: ids?.traceId,
    span_id: ids?.spanId,
    trace_flags: '01',
  };
  if (caller) line.caller = caller.file;
  logger.log(line);
}

/** Wraps one `findOneBy`. At level `warn` it only keeps what a slow statement's line would need. */
function callByHand(setup, { sdk, logger }, call) {
  const hasLine = setup.level === 'info';
  return (n) => {
    const stack = setup.caller ? takeStack() : undefined;
    const startedAt = performance.now();
    const span = sdk?.tracer.startSpan('SELECT users', START);
    const answer = span
      ? context.with(trace.setSpan(context.active(), span), call, undefined, n)
      : call(n);
    return answer.then((result) => {
      const durationMs = performance.now() - startedAt;
      const caller = stack && span && readCaller(stack, 'bench/subject/workloads.js');
      if (span) endSpan(span, caller);
      if (hasLine) writeLine(logger, durationMs, span, caller);
      return result;
    });
  };
}

module.exports = { callByHand };
