import { join } from 'node:path';
import { digestOf, run, scratch } from './command';
import { finding, nPlusOne, request, statement, times } from './lines';

const files = scratch();
afterAll(files.remove);

const [USERS, ORDERS] = ['SELECT id FROM users', 'SELECT id FROM orders WHERE userId = ?'];

const diff = (before, after, ...args: string[]) =>
  run(['diff', files.save(before), '-', ...args], after);
const runs = (count: number, route = 'GET /users', ...more) =>
  request(route, [...times(count, () => statement(USERS, 1)), ...more]);

const BEFORE = [...runs(2), ...runs(3, 'GET /old'), ...runs(4, 'POST /users')];
const AFTER = [
  ...runs(1, 'GET /users', ...times(6, () => statement(ORDERS, 2)), nPlusOne(ORDERS)),
  ...runs(1, 'POST /users'),
];

describe('against an older release', () => {
  const log = runs(2).map((line) => ({ ...line, dbUnitId: undefined }));
  const saved = JSON.stringify({ ...digestOf(runs(2)), outsideRequests: undefined });
  const upgraded = (count: number) => {
    const lines = runs(count, 'GET /users', finding('looseOr', 'or without brackets'));
    const late = { afterResponse: true, unitQueries: count + 1, method: 'GET', route: '/users' };
    return [...lines, { ...lines[0], ...late }];
  };

  it.each([[log], [saved]])('fails only for what that release would have seen (%#)', (before) => {
    expect(diff(before, upgraded(2))).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/did not look for\n +or without brackets/),
    });
    expect(diff(before, upgraded(3)).stdout).toMatch(/^Worse: 1 route runs more statements\./);
    expect(diff(runs(2), upgraded(2)).stdout).toMatch(/^Worse: 1 route .* 1 new finding/);
  });
});

it('fails for more statements and a new finding, and says what changed', () => {
  const { status, stdout } = diff(BEFORE, AFTER);
  expect(status).toBe(1);
  expect(stdout).toMatchInlineSnapshot(`
   "Worse: 1 route runs more statements, and 1 new finding.
   Before: 9 statements, 9.00 ms, 3 requests.
   After: 8 statements, 14.0 ms, 2 requests.

   Routes with more statements
     GET /users: 2 → 7 statements per request at most; 2 → 7 on average

   New findings
     n+1 queries at src/shop.ts:10 in GET /users: 1 time
       SELECT id FROM orders WHERE userId = ?
       Fix: The fix for nPlusOne.

   New queries
     src/shop.ts:10: 6 runs, 12.0 ms
       SELECT id FROM orders WHERE userId = ?

   Routes with fewer statements
     POST /users: 4 → 1 statement per request at most; 4 → 1 on average

   Routes that are gone
     GET /old: 3 statements per request at most
   "
  `);
});

it('says which findings and queries are gone', () => {
  const { status, stdout } = diff(AFTER, runs(1));
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /Findings that are gone\n +n\+1 queries.*Queries that are gone\n.*FROM orders/s,
  );
});

const loop = (caller: string, sql = ORDERS, route = 'GET /users') =>
  runs(1, route, nPlusOne(sql, { caller }));

it.each([
  ['moved lines', loop('src/a.ts:10'), loop('src/a.ts:25')],
  ['a path from Windows', loop('src/a.ts:10'), loop('src\\a.ts:10')],
  [
    'a new column in a known N+1',
    loop('src/a.ts:1'),
    loop('src/a.ts:1', ORDERS.replace('id', 'id, note')),
  ],
  [
    'a second form of the SQL on a known line',
    loop('src/a.ts:1'),
    [...loop('src/a.ts:1'), ...loop('src/a.ts:1', ORDERS.replace('id', 'note'))],
  ],
  ['more requests', runs(2), times(30, () => runs(2))],
  [
    'another mix of light and heavy requests',
    [...runs(5), ...times(9, () => runs(1))],
    [...runs(1), ...runs(5)],
  ],
  ['a new route', runs(2), [...runs(2), ...runs(9, 'GET /new')]],
])('passes %s', (_, before, after) => {
  expect(diff(before, after)).toMatchObject({
    status: 0,
    stdout: expect.not.stringContaining('finding'),
  });
});

it.each([
  ['one more statement', times(9, () => runs(2)), runs(3), '2 → 3 statements'],
  [
    'more statements beside a heavier method',
    [...runs(1), ...runs(8, 'POST /users')],
    [...runs(2), ...runs(8, 'POST /users')],
    'GET /users: 1 → 2',
  ],
  [
    'statements where there were none',
    [
      ...runs(1, 'GET /a'),
      { message: 'request', requestId: 'r', method: 'GET', route: '/users', durationMs: 1 },
    ],
    [...runs(1, 'GET /a'), ...runs(1)],
    '0 → 1',
  ],
  [
    'a second N+1 like the first in its file',
    loop('src/a.ts:10'),
    [...loop('src/a.ts:5', ORDERS, 'GET /b'), ...loop('src/a.ts:20')],
    'n+1 queries at src/a.ts:5 ',
  ],
  [
    'another N+1 in place of the first',
    loop('src/a.ts:1'),
    loop('src/a.ts:1', ORDERS.replace('userId', 'shopId')),
    '1 new finding',
  ],
  [
    'a kind of finding from a later release',
    runs(1),
    runs(1, 'GET /users', finding('later', 'something new')),
    'something new',
  ],
])('fails for %s', (_, before, after, text) => {
  expect(diff(before, after)).toMatchObject({ status: 1, stdout: expect.stringContaining(text) });
});

it('shows times and the findings that depend on them, and passes', () => {
  const timed = ['idleTransaction', 'poolExhausted', 'missingIndex'].map((kind) =>
    finding(kind, kind),
  );
  const { status, stdout } = diff(
    runs(1),
    request('GET /users', [statement(USERS, 500), ...timed]),
  );
  expect(status).toBe(0);
  expect(stdout).toMatch(/idleTransaction.*missingIndex.*poolExhausted.*1\.00 ms → 500 ms/s);
});

it('says what it could not compare', () => {
  const { stdout } = diff([statement(ORDERS, 300, { message: 'slow query' })], runs(1));
  expect(stdout).toContain('The first log has only the slow and failed statements');
  expect(stdout).not.toContain('New queries');
  expect(diff(runs(1, 'GET /a'), runs(2)).stdout).toContain('no route in common');
});

describe('a saved digest', () => {
  const FIXTURE = join(__dirname, 'fixtures/digest-version-1.json');

  it('stands for its log, also after PowerShell has saved it', () => {
    const saved = run(['digest', '--json'], BEFORE).stdout;
    expect(diff(Buffer.from(`\ufeff${saved}`, 'utf16le'), JSON.stringify(digestOf(AFTER)))).toEqual(
      diff(BEFORE, AFTER),
    );
  });

  it('of version 1 is still written and read', () => {
    expect(digestOf(AFTER)).toMatchObject(require(FIXTURE));
    expect(run(['diff', FIXTURE, '-'], AFTER)).toEqual(diff(AFTER, AFTER));
  });

  it.each([
    [{ version: 2 }, 'version 2, and this release reads version 1'],
    [{ by: 'route' }, 'without --by and --top'],
    [{ omittedGroups: 3 }, 'without --by and --top'],
    [{ routes: [{ key: 'GET /' }] }, 'a damaged digest: "routes"'],
  ])('is refused with %j', (change, cause) => {
    const saved = JSON.stringify({ ...require(FIXTURE), ...change });
    expect(diff(saved, AFTER)).toEqual({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining(cause),
    });
  });
});

describe('--markdown', () => {
  it('suits a pull request', () => {
    const { status, stdout } = diff(runs(2), AFTER.slice(0, -2), '--markdown');
    expect(status).toBe(1);
    expect(stdout).toMatchInlineSnapshot(`
     "### Database queries. Worse: 1 route runs more statements, and 1 new finding

     - Before: 2 statements, 2.00 ms, 1 request.
     - After: 7 statements, 13.0 ms, 1 request.

     #### Routes with more statements ❌

     - \`GET /users\`: 2 → 7 statements per request at most; 2 → 7 on average

     #### New findings ❌

     - \`n+1 queries at src/shop.ts:10 in GET /users\`: 1 time
       - \`SELECT id FROM orders WHERE userId = ?\`
       - Fix: \`The fix for nPlusOne.\`

     #### New queries

     - \`src/shop.ts:10\`: 6 runs, 12.0 ms
       - \`SELECT id FROM orders WHERE userId = ?\`
     "
    `);
  });

  it("keeps a log's text inside code spans", () => {
    const odd = '`` @someone\n# <img src=x> ![x](https://x.example) `';
    const after = runs(
      1,
      'GET /users',
      nPlusOne(odd, { caller: odd, hint: odd.replace('\n', ' '), message: odd }),
    );
    const { stdout } = diff(runs(1), after, '--markdown');
    expect(stdout).toContain('@someone');
    expect(stdout.replace(/(?<!`)(`+)(?!`).*?(?<!`)\1(?!`)/g, '')).not.toMatch(
      /someone|img|example|`/,
    );
  });

  it('fits a comment', () => {
    const many = times(400, (index) =>
      nPlusOne(ORDERS, { caller: `${index}.ts:1`, hint: 'x'.repeat(500) }),
    );
    const { stdout } = diff(runs(1), many, '--markdown', '--top', '400');
    expect(stdout.length).toBeLessThan(65_536);
    expect(stdout).toContain('too long for a comment');
  });
});
