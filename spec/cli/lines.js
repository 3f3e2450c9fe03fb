// Lines as docs/log-lines.md describes them, for the cases that need exact figures.
const { createHash } = require('node:crypto');

const fingerprintOf = (sql) => createHash('sha256').update(sql).digest('hex').slice(0, 16);

const about = (sql) => ({
  sql,
  table: /(?:FROM|INTO|UPDATE) "?(\w+)/.exec(sql)?.[1],
  fingerprint: fingerprintOf(sql),
});

const statement = (sql, durationMs, more) => ({
  level: 'info',
  message: 'query',
  ...about(sql),
  durationMs,
  rows: 1,
  caller: 'src/shop.ts:10',
  ...more,
});

const summary = (requestId, queries, more) => ({
  level: 'info',
  message: 'request summary',
  queries,
  requestId,
  ...more,
});

const finding = (kind, message, more) => ({
  level: 'warn',
  message,
  finding: kind,
  hint: `The fix for ${kind}.`,
  caller: 'src/shop.ts:10',
  suppressed: 0,
  ...more,
});

const nPlusOne = (sql, more) =>
  finding('nPlusOne', 'n+1 queries', { ...about(sql), count: 6, dbTimeMs: 12, ...more });

let [requests, units] = [0, 0];

/** The lines of one request to a route such as `GET /users`, whose statements run one after another. */
function request(name, lines, more) {
  const [method, route] = name.split(' ');
  const requestId = more?.requestId ?? `request-${(requests += 1)}`;
  const dbUnitId = `unit-${(units += 1)}`;
  let [queries, offsetMs] = [0, 1];
  const own = lines.map((line) => {
    if (line.durationMs === undefined) return { ...line, method, route, requestId, dbUnitId };
    const placed = { offsetMs, ...line, requestId, dbUnitId };
    [queries, offsetMs] = [queries + 1, offsetMs + line.durationMs];
    return placed;
  });
  const ending = { dbTimeMs: offsetMs - 1, method, route, status: 200, durationMs: offsetMs + 1 };
  return [...own, summary(requestId, queries, { ...ending, dbUnitId, ...more })];
}

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).flat();

const jsonLines = (lines) => lines.map((line) => `${JSON.stringify(line)}\n`).join('');

module.exports = {
  about,
  finding,
  fingerprintOf,
  jsonLines,
  nPlusOne,
  request,
  statement,
  summary,
  times,
};
