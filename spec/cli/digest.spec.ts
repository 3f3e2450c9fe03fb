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
  const own = (count: number, dbUnitId = 'a', more = {}) =>
    times(count, () => statement(USERS, 1, { requestId: 'r', dbUnitId, ...more }));
  const get = (route: string) => ({ method: 'GET', route });
  const end = (queries: number, dbUnitId: string, more) =>
    summary('r', queries, { dbUnitId, ...more });
  const late = (unitQueries: number) =>
    own(1, 'a', { ...get('/a'), afterResponse: true, unitQueries });

  const CASES = [
    [
      'overlapping requests with one id',
      [own(1), own(3, 'b'), own(1), end(2, 'a', get('/a')), end(3, 'b', get('/b'))],
      [
        ['GET /b', 1, 3],
        ['GET /a', 1, 2],
      ],
    ],
    [
      'inner units',
      [own(2), end(2, 'a', { ...get('/a'), nested: true }), own(1), end(3, 'a', get('/a'))],
      [['GET /a', 1, 3]],
    ],
    [
      'a statement that outlasts the response',
      [own(1), end(2, 'a', get('/a')), own(1)],
      [['GET /a', 1, 2]],
    ],
    [
      'statements after the response',
      [own(1), end(1, 'a', get('/a')), late(2), late(3)],
      [['GET /a', 1, 3]],
    ],
    ['statements only after the response', [late(1), late(2)], [['GET /a', 1, 2]]],
    ['a long job', [own(7000), end(7000, 'a', { operation: 'import' })], [['import', 1, 7000]]],
    [
      'an id that an older release saw twice',
      ['/a', '/b'].flatMap((route) => [...own(2, ''), end(2, '', get(route))]),
      [
        ['GET /a', 1, 2],
        ['GET /b', 1, 2],
      ],
    ],
  ];

  it.each(CASES)('is right with %s, newest first too', (_, lines, expected) => {
    for (const log of [lines.flat(), lines.flat().reverse()]) {
      const { routes, groups } = digestOf(log, '--by', 'route');
      expect(routes).toMatchObject(
        expected.map(([key, requests, statements]) => {
          return { key, requests, statements, maxStatements: statements };
        }),
      );
      expect(groups).toMatchObject(expected.map(([key, , count]) => ({ key, count })));
    }
  });

  it('comes from the `request` line where there is no summary', () => {
    const line = { message: 'request', requestId: 'r', dbUnitId: 'a', ...get('/a'), durationMs: 9 };
    expect(countsBy('route', [...own(2), line])).toEqual({ 'GET /a': 2 });
  });

  it('is no route if it is a test', () => {
    const log = [...own(2), end(2, 'a', { operation: 'test: lists users' })];
    expect(digestOf(log)).toMatchObject({ statements: 2, requests: 0, routes: [] });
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
      nPlusOne(ORDERS, { dbTimeMs: 30, count: 9, suppressed: 3, suppressedMs: 60 }),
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

it('lists wrong results first, and what is in test code last', () => {
  const { findings } = digestOf([
    finding('limitedJoin', 'limit cuts a join', { dbTimeMs: 900, caller: 'test/seed.ts:1' }),
    nPlusOne(ORDERS, { dbTimeMs: 500 }),
    finding('looseOr', 'or without brackets', { dbTimeMs: 1 }),
  ]);
  expect(findings.map(({ kind, inTestCode }) => [kind, inTestCode])).toEqual([
    ['looseOr', undefined],
    ['nPlusOne', undefined],
    ['limitedJoin', true],
  ]);
});

it("shows a kind's own fields, and none of the application's", () => {
  const holder = { caller: 'src/pay.ts:8', requestId: 7, route: '/pay', heldMs: 1200 };
  const line = finding('lockWait', 'waited for a lock', { waitMs: 1100, holder, tenant: 'acme' });
  expect(digestOf([line]).findings[0].details).toEqual({
    waitMs: 1100,
    holder: 'src/pay.ts:8 in /pay (7) for 1.20 s',
  });
});

it('gives a missing index the time of its query, also in a log that was cut short', () => {
  const missing = finding('missingIndex', 'missing index', { ...about(ORDERS), dbTimeMs: 1000 });
  const { findings } = digestOf([missing, ...times(4, () => statement(ORDERS, 1100))]);
  expect(findings).toMatchObject([{ costMs: 4400 }]);
});

it('says "at least" where the log lacks the cost of repeats', () => {
  expect(run(['digest'], [nPlusOne(ORDERS, { suppressed: 3 })]).stdout).toContain(
    '(at least 12.0 ms, 4 times)',
  );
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
    const { stdout } = run(['digest'], LOG.slice(-1));
    expect(stdout).toMatch(/^The number of statements and their time are unknown; 1 slow/);
    expect(stdout).toContain('only the slow and failed statements');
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
