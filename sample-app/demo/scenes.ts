import type { Line } from './log-lines';
import type { Span } from './otlp-receiver';

/** What one request left behind. */
export interface Evidence {
  status: number;
  lines: Line[];
  spans: Span[];
}

/** One thing that a scene is there to show. */
interface Claim {
  what: string;
  holds(evidence: Evidence): boolean;
}

export interface Scene {
  title: string;
  method: string;
  path: string;
  body?: object;
  shows: Claim[];
  /** Whether only its findings are printed, in place of all its lines and spans. */
  isBrief?: boolean;
}

const status = (code: number): Claim => ({
  what: `status ${code}`,
  holds: (evidence) => evidence.status === code,
});

const line = (message: string, field: string, pattern: RegExp): Claim => ({
  what: `a "${message}" line whose ${field} matches ${pattern}`,
  holds: ({ lines }) =>
    lines.some((line) => line.message === message && pattern.test(String(line[field] ?? ''))),
});

/** On a busy machine any statement can be slow, so its line may have either message. */
const statement = (sql: RegExp): Claim => ({
  what: `a line for ${sql} with its caller, its request's channel and its span`,
  holds: ({ lines, spans }) =>
    lines.some(
      (line) =>
        sql.test(String(line.sql)) &&
        /^sample-app[/\\].+\.ts:\d+$/.test(String(line.caller)) &&
        line.channel === 'web' &&
        spans.some(({ spanId }) => spanId === line.span_id),
    ),
});

const span = (name: string, test: (span: Span) => unknown = () => true, which = ''): Claim => ({
  what: `a span "${name}" ${which}`.trim(),
  holds: ({ spans }) => spans.some((span) => span.name === name && test(span)),
});

const noErrors: Claim = {
  what: 'no error line and no failed span',
  holds: ({ lines, spans }) =>
    lines.every(({ level }) => level !== 'error') && spans.every(({ hasFailed }) => !hasFailed),
};

const noNPlusOne: Claim = {
  what: 'no N+1 warning',
  holds: ({ lines }) => lines.every(({ message }) => message !== 'n+1 queries'),
};

const ada = { name: 'Ada Lovelace', email: 'ada@example.com' };

const noAddress: Claim = {
  what: 'no email address in a line or a span',
  holds: (evidence) => !JSON.stringify(evidence).includes(ada.email),
};

/** A route of `routes/mistakes.ts`, and then its mended twin. */
function mistake(title: string, method: string, name: string, message: string): Scene[] {
  const isGone: Claim = {
    what: `lines, but no "${message}" line`,
    holds: ({ lines }) => lines.length > 0 && lines.every((line) => line.message !== message),
  };
  const found = line(message, 'caller', /mistakes\.ts:\d+$/);
  return [
    { title, path: `/mistakes/${name}/wrong`, shows: [status(200), found] },
    { title: `${title}, mended`, path: `/mistakes/${name}/mended`, shows: [status(200), isGone] },
  ].map((scene) => ({ ...scene, method, isBrief: true }));
}

export const SCENES: Scene[] = [
  {
    title: 'A SELECT',
    method: 'GET',
    path: '/products',
    shows: [status(200), statement(/^SELECT/), span('GET /products'), span('SELECT products')],
  },
  {
    title: 'An insert',
    method: 'POST',
    path: '/users',
    body: ada,
    shows: [status(201), statement(/^INSERT/), span('insert User'), noAddress],
  },
  {
    title: 'A failed query: the address is taken, and stays out of the log',
    method: 'POST',
    path: '/users',
    body: ada,
    shows: [
      status(409),
      line('query failed', 'sql', /^INSERT/),
      span('INSERT users', ({ hasFailed }) => hasFailed, 'that failed'),
      noAddress,
    ],
  },
  {
    title: 'An update',
    method: 'PATCH',
    path: '/users/1001',
    body: { name: 'Ada King' },
    shows: [status(200), statement(/^UPDATE/), span('update User'), span('PATCH /users/:id')],
  },
  {
    title: 'A remove',
    method: 'DELETE',
    path: '/users/1001',
    shows: [status(204), statement(/^DELETE/), span('remove User')],
  },
  {
    title: 'An ignored not-found: a 404, but no error',
    method: 'GET',
    path: '/users/1001',
    shows: [
      status(404),
      span('find User', ({ attributes }) => attributes['typeorm.not_found'], 'marked not found'),
      noErrors,
    ],
  },
  {
    title: 'A checkout: one trace across two services',
    method: 'POST',
    path: '/orders',
    body: { userId: 1, items: [{ productId: 2, quantity: 1 }] },
    shows: [
      status(201),
      span('transaction'),
      span('insert Order'),
      span('POST /charges', ({ resource }) => resource['service.name'] === 'payments', 'remotely'),
      line('charge accepted', 'orderId', /\d/),
      noErrors,
    ],
  },
  {
    title: 'A slow query',
    method: 'GET',
    path: '/reports/largest-orders',
    shows: [status(200), line('slow query', 'caller', /reports\.ts:\d+$/)],
  },
  {
    title: 'An N+1: one query for each user',
    method: 'GET',
    path: '/reports/spending-n-plus-one',
    shows: [
      status(200),
      line('n+1 queries', 'hint', /orders/),
      line('n+1 queries', 'caller', /reports\.ts:\d+$/),
      line('request summary', 'queries', /^7$/),
    ],
  },
  {
    title: 'The same report, after following the hint',
    method: 'GET',
    path: '/reports/spending',
    shows: [status(200), noNPlusOne, line('request summary', 'queries', /^2$/)],
  },
  ...mistake('A save for each row', 'POST', 'write-loop', 'writes in a loop'),
  ...mistake('Two lists in one join', 'GET', 'join-explosion', 'join explosion'),
  ...mistake('Five users by limit()', 'GET', 'limited-join', 'limit cuts a join'),
  ...mistake('All orders, to show twenty', 'GET', 'unbounded-read', 'unbounded read'),
  ...mistake('A user by an undefined address', 'GET', 'dropped-condition', 'condition dropped'),
  ...mistake('A slow call in a transaction', 'POST', 'idle-transaction', 'idle transaction'),
];

/** What a scene should have shown and did not. */
export function missingFrom({ shows }: Scene, evidence: Evidence): string[] {
  return shows.filter((claim) => !claim.holds(evidence)).map(({ what }) => what);
}

const REQUEST_LIMIT_MS = 10_000;

export async function play({ method, path, body }: Scene, shopUrl: string): Promise<Response> {
  const response = await fetch(shopUrl + path, {
    method,
    headers: { 'content-type': 'application/json' },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(REQUEST_LIMIT_MS),
  });
  await response.arrayBuffer();
  return response;
}
