import { digestOf, run } from './command';
import {
  about,
  finding,
  fingerprintOf,
  nPlusOne,
  request,
  statement,
  summary,
  times,
} from './lines';

const [USERS, ORDERS] = ['SELECT * FROM users', 'SELECT * FROM orders WHERE id = ?'];

const LOG = [
  ...request('GET /users', [statement(USERS, 12, { poolWaitMs: 10, rows: 20 })]),
  ...request('POST /users', [
    statement(USERS, 3, { caller: 'src/other.ts:5' }),
    statement(ORDERS, 9, { message: 'query failed', rows: undefined }),
  ]),
  statement(ORDERS, 6, { message: 'slow query' }),
];

const countsBy = (by: string, log) =>
  Object.fromEntries(digestOf(log, '--by', by).groups.map(({ key, count }) => [key, count]));
const routesOf = (log) =>
  digestOf(log).routes.map(({ key, requests, statements }) => [key, requests, statements]);

it('ranks queries by their time less the pool wait', () => {
  const digest = digestOf(LOG);
  expect(digest).toMatchObject({
    version: 1,
    statements: 4,
    totalMs: 20,
    requests: 2,
    onlySlow: false,
  });
  expect(digest.groups).toEqual([
    {
      key: fingerprintOf(ORDERS),
      sql: ORDERS,
      table: 'orders',
      callers: ['src/shop.ts:10'],
      ...{ count: 2, totalMs: 15, p95Ms: 9, maxMs: 9, rows: 1, errors: 1, poolWaitMs: 0 },
    },
    {
      key: fingerprintOf(USERS),
      sql: USERS,
      table: 'users',
      callers: ['src/other.ts:5', 'src/shop.ts:10'],
      ...{ count: 2, totalMs: 5, p95Ms: 3, maxMs: 3, rows: 21, errors: 0, poolWaitMs: 10 },
    },
  ]);
});

it('groups by route, caller and table', () => {
  expect(countsBy('route', LOG)).toEqual({ 'GET /users': 1, 'POST /users': 2, '(none)': 1 });
  expect(countsBy('caller', LOG)).toEqual({ 'src/shop.ts:10': 3, 'src/other.ts:5': 1 });
  expect(countsBy('table', LOG)).toEqual({ users: 2, orders: 2 });
  expect(digestOf(LOG, '--top', '1')).toMatchObject({
    statements: 4,
    omittedGroups: 1,
    groups: [{}],
  });
});

it('gives the 95th percentile within 2% at every scale', () => {
  const scales = times(40, (index) => 0.02 * 1.5 ** index);
  const timeAt = (scale: number, rank: number) =>
    Math.round(1000 * scale * 1.04 ** (rank - 95)) / 1000;
  const log = scales.flatMap((scale) =>
    times(100, (index) => statement(`${scale}`, timeAt(scale, 1 + ((37 * index) % 100)))),
  );
  const { groups } = digestOf(log);
  expect(groups).toHaveLength(40);
  for (const { sql, p95Ms } of groups)
    expect(Math.abs(p95Ms / timeAt(Number(sql), 95) - 1)).toBeLessThan(0.02);
});

it('keeps a heavy query that comes after more queries than it has room for', () => {
  const { groups, statements } = digestOf([
    ...times(12_000, (index) => statement(`q${index}`, 0.01)),
    statement(USERS, 900),
  ]);
  expect(statements).toBe(12_001);
  expect(groups.length).toBeLessThanOrEqual(10_000);
  expect(groups.slice(0, 2).map(({ key }) => key)).toEqual([fingerprintOf(USERS), '_OTHER']);
});

describe("a statement's route", () => {
  const own = (count: number, requestId = 'r') =>
    times(count, () => statement(USERS, 1, { requestId }));
  const answered = (route: string) => ({ method: 'GET', route, status: 200, durationMs: 9 });
  const requestLine = (route: string) => ({
    message: 'request',
    requestId: 'r',
    ...answered(route),
  });

  it.each([
    [
      'among other requests',
      [
        own(1),
        own(3, 's'),
        own(1),
        summary('s', 3, answered('/b')),
        summary('r', 2, answered('/a')),
      ],
      { 'GET /a': 2, 'GET /b': 3 },
    ],
    ['with only a request line', [own(2), requestLine('/a')], { 'GET /a': 2 }],
    ['after the response', [own(1), summary('r', 1, answered('/a')), own(1)], { 'GET /a': 2 }],
    ['in a job', [own(2), summary('r', 2, { operation: 'invoices' })], { invoices: 2 }],
    [
      'in a job of many statements',
      [own(70_000), summary('r', 70_000, { operation: 'import' })],
      { import: 70_000 },
    ],
  ])('is found %s', (_, log, expected) => expect(countsBy('route', log.flat())).toEqual(expected));

  it.each([
    [
      'inner units',
      [
        own(1),
        own(2),
        summary('r', 2),
        own(2),
        summary('r', 2),
        own(1),
        summary('r', 6, answered('/a')),
        requestLine('/a'),
      ],
      [['GET /a', 1, 6]],
    ],
    [
      'only inner units',
      [own(2), summary('r', 2), own(1), summary('r', 1), requestLine('/a')],
      [['GET /a', 1, 3]],
    ],
    [
      'an inner unit in a job',
      [own(2), summary('r', 2), summary('r', 2, { operation: 'job' })],
      [['job', 1, 2]],
    ],
    [
      'an id that is used again',
      [own(2), summary('r', 2, answered('/a')), own(1), summary('r', 1, answered('/b'))],
      [
        ['GET /a', 1, 2],
        ['GET /b', 1, 1],
      ],
    ],
    [
      'a job whose id is used again',
      times(3, () => [...own(2), summary('r', 2, { operation: 'job' })]),
      [['job', 3, 6]],
    ],
    [
      'a call to another service',
      [
        own(2),
        own(1),
        summary('r', 1, answered('/b')),
        requestLine('/b'),
        own(1),
        summary('r', 3, answered('/a')),
        requestLine('/a'),
      ],
      [
        ['GET /a', 1, 3],
        ['GET /b', 1, 1],
      ],
    ],
  ])('counts each request once with %s', (_, log, expected) => {
    expect(routesOf(log.flat())).toEqual(expected);
    expect(countsBy('route', log.flat())).toEqual(
      Object.fromEntries(expected.map(([key, , count]) => [key, count])),
    );
  });

  it('is given up, and the statement still counted, when the end is far away', () => {
    const between = times(40, (index) =>
      statement('x'.repeat(500_000), 1, { requestId: `${index}` }),
    );
    expect(countsBy('route', [...own(1), ...between, summary('r', 1, answered('/a'))])).toEqual({
      '(none)': 41,
    });
  });
});

describe('a statement that is also in totals', () => {
  const own = (totalsId: string) => statement(USERS, 300, { message: 'slow query', totalsId });
  const totals = (totalsId: string) => ({
    message: 'query totals',
    ...about(USERS),
    count: 10,
    totalMs: 309,
    maxMs: 300,
    totalsId,
  });

  it.each([
    ['once', [own('a'), totals('a')], 10],
    ['once when the totals come first', [totals('a'), own('a')], 10],
    ['by its line when its totals never come', [own('a'), totals('a'), own('b')], 11],
    [
      'by its line when only another process has totals',
      [own('b'), totals('a'), own(undefined)],
      12,
    ],
  ])('counts %s', (_, log, statements) =>
    expect(digestOf(log)).toMatchObject({ statements, onlySlow: false }),
  );
});

it('ranks findings by cost, with those that were held back', () => {
  const { findings } = digestOf([
    finding('idleTransaction', 'idle transaction', { idleMs: 50, nextCaller: 'src/a.ts:2' }),
    finding('poolExhausted', 'pool exhausted', {
      waitMs: 1000,
      holders: [{ caller: 'src/a.ts:1', count: 10 }],
    }),
    ...request('GET /a', [statement(ORDERS, 1), nPlusOne(ORDERS, { dbTimeMs: 10 })]),
    ...request('GET /b', [
      statement(ORDERS, 1),
      nPlusOne(ORDERS, { dbTimeMs: 30, count: 9, suppressed: 3 }),
    ]),
  ]);
  expect(findings).toMatchObject([
    { kind: 'poolExhausted', costMs: 1000, details: { holders: '10 × src/a.ts:1' } },
    {
      kind: 'nPlusOne',
      costMs: 100,
      occurrences: 5,
      routes: ['GET /a', 'GET /b'],
      details: { count: 9 },
    },
    { kind: 'idleTransaction', costMs: 50, hint: 'The fix for idleTransaction.' },
  ]);
});

describe('in a terminal', () => {
  it('shows the shares, the SQL, the callers and the fixes', () => {
    expect(run(['digest'], [...LOG, nPlusOne(ORDERS), { message: 'listening' }]).stdout)
      .toMatchInlineSnapshot(`
     "4 statements took 20.0 ms (2 requests). Skipped 1 other line.

     share    total  count      p95  rows  errors  pool wait  caller, query
     75.0%  15.0 ms      2  9.00 ms     1       1    0.00 ms  src/shop.ts:10
         SELECT * FROM orders WHERE id = ?
     25.0%  5.00 ms      2  3.00 ms    21            10.0 ms  src/other.ts:5 +1
         SELECT * FROM users

     1 finding, the costliest first

     n+1 queries at src/shop.ts:10 (12.0 ms, 1 time)
         table: orders; count: 6
         SELECT * FROM orders WHERE id = ?
         Fix: The fix for nPlusOne.
     "
    `);
  });

  it('says when it has seen only the slow statements', () => {
    expect(run(['digest'], LOG.slice(-1)).stdout).toContain('only the slow and failed statements');
  });

  it('says when the logger has dropped lines', () => {
    const { stdout } = run(['digest'], [...LOG, { message: 'lines dropped', count: 7 }]);
    expect(stdout).toContain('The logger dropped 7 lines');
  });

  const CONTROLS = '\x1b]0;title\x07\x1b[2J\x9b\r\u202e';
  const odd = `${CONTROLS}${'long'.repeat(60)}`;
  const oddLog = request(`GET /${odd}`, [
    statement(`SELECT ${odd}`, 1, { caller: odd, table: odd }),
    nPlusOne(`SELECT ${odd}`, { caller: odd, hint: odd, table: odd }),
  ]);

  it.each(['query', 'route', 'caller', 'table'])(
    'fits 80 columns and prints no control by %s',
    (by) => {
      const lines = run(['digest', '--by', by], oddLog, { COLUMNS: '80' }).stdout.split('\n');
      expect(lines.filter((line) => line.length > 80 || /[\p{Cc}\u202e]/u.test(line))).toEqual([]);
      expect(lines.join()).toContain('\\u001b]0;title');
    },
  );

  it('escapes controls in JSON too, without changing the text', () => {
    const { stdout } = run(['digest', '--json'], oddLog);
    expect(stdout).not.toMatch(/[\x9b\u202e]/);
    expect(JSON.parse(stdout).groups[0].callers).toEqual([odd]);
  });
});

it('adds up the totals of several processes, percentiles included', () => {
  const totals = (totalsId: string, values: number[], counts: number[]) => ({
    message: 'query totals',
    ...about(USERS),
    count: counts[0] + counts[1],
    totalMs: values[0] * counts[0] + values[1] * counts[1],
    maxMs: values[1],
    timesMs: { values, counts },
    totalsId,
  });
  const [group] = digestOf([
    totals('a', [1, 20], [900, 50]),
    totals('b', [20, 500], [10, 40]),
  ]).groups;
  expect(group).toMatchObject({ count: 1000, totalMs: 22_100, maxMs: 500 });
  expect(Math.abs(group.p95Ms / 20 - 1)).toBeLessThan(0.02);
});
