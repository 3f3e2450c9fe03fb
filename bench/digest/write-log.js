// A made-up log at level `info`: 50 requests at a time, on 40 routes, with 400 queries.
const { createHash } = require('node:crypto');
const { closeSync, openSync, writeSync } = require('node:fs');

const [AT_ONCE, ROUTES, QUERIES] = [50, 40, 400];
const COLUMNS = ['id', 'name', 'status', 'createdAt', 'ownerId'];
const HINT = 'Fetch all the rows in one query, with `where: { ownerId: In(ids) }`.';

const hex = (seed, length) => createHash('sha256').update(`${seed}`).digest('hex').slice(0, length);
const rounded = (milliseconds) => Math.round(milliseconds * 1000) / 1000;

const queries = Array.from({ length: QUERIES }, (_, index) => {
  const table = `table_${index % 60}`;
  const columns = COLUMNS.map((name) => `"T"."${name}" AS "T_${name}"`).join(', ');
  return {
    sql: `SELECT ${columns} FROM "${table}" "T" WHERE (("T"."key${index}" = $1)) LIMIT ?`,
    table,
    fingerprint: hex(index, 16),
    caller: `src/modules/module-${index % ROUTES}.service.ts:${20 + index}`,
  };
});

function* linesOf(number) {
  const route = number % ROUTES;
  const id = hex(number, 64);
  const request = {
    requestId: id.slice(0, 36),
    dbUnitId: `${hex('process', 16)}-${number}`,
    trace_id: id.slice(32),
    span_id: id.slice(8, 24),
    trace_flags: '01',
  };
  const count = 1 + (number % 9);
  let offsetMs = 0;
  for (let index = 0; index < count; index += 1) {
    // Spread evenly on a logarithmic scale, from 0.2 ms to 30 ms.
    const durationMs = rounded(
      0.2 * 150 ** (parseInt(id.slice(4 * index, 4 * index + 4), 16) / 65536),
    );
    const query = queries[route + ROUTES * index];
    yield {
      message: 'query',
      ...query,
      durationMs,
      rows: index,
      poolWaitMs: 0.04,
      offsetMs,
      ...request,
    };
    offsetMs = rounded(offsetMs + durationMs);
  }
  const ending = {
    method: 'GET',
    route: `/things-${route}/:id`,
    status: 200,
    durationMs: offsetMs,
  };
  // One request in twenty has a finding, which at this level gets a line each time.
  if (number % 20 === 0) {
    const finding = { finding: 'nPlusOne', findingId: hex(route, 16), hint: HINT, suppressed: 0 };
    const found = { ...queries[route], ...finding, count, dbTimeMs: offsetMs };
    yield { message: 'n+1 queries', ...found, method: 'GET', route: ending.route, ...request };
  }
  const sums = {
    queries: count,
    dbTimeMs: offsetMs,
    poolWaitMs: 0.04 * count,
    errors: 0,
    repeated: 0,
  };
  yield { message: 'request summary', ...sums, ...ending, ...request };
}

/** Writes requests until `isEnough` of what it has written, and gives that. */
function writeLog(file, isEnough) {
  const descriptor = openSync(file, 'w');
  const written = { bytes: 0, requests: 0, statements: 0 };
  while (!isEnough(written)) {
    const timestamp = new Date(1.8e12 + 10 * written.requests).toISOString();
    const running = new Set(Array.from({ length: AT_ONCE }, () => linesOf(written.requests++)));
    let text = '';
    while (running.size > 0) {
      for (const request of running) {
        const { done, value } = request.next();
        if (done) running.delete(request);
        else text += `${JSON.stringify({ timestamp, level: 'info', ...value })}\n`;
        if (value?.message === 'query') written.statements += 1;
      }
    }
    written.bytes += writeSync(descriptor, text);
  }
  closeSync(descriptor);
  return written;
}

module.exports = { writeLog };
