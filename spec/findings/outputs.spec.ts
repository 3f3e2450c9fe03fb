import {
  currentContext,
  describeRequest,
  runWithContext,
  SpanSubscriber,
  TracingLogger,
} from 'typeorm-tracing';
import { captureQueries, matchers } from 'typeorm-tracing/testing';
import { pointsOf } from '../metrics/points';
import {
  anyDriver,
  here,
  inSpan,
  openShop,
  range,
  span,
  takeWarnings,
  until,
  useSdk,
} from '../support';

useSdk();
expect.extend(matchers);

const CUT_LINE = here(2);
function cutJoin({ users }) {
  return users.createQueryBuilder('u').leftJoinAndSelect('u.orders', 'o').limit(4).getMany();
}

async function nPlusOne({ orders }, count = 5) {
  for (const id of range(count)) await orders.findBy({ id });
}

const request = (fn, route = '/users') =>
  runWithContext({ requestId: 'r' }, async () => {
    describeRequest({ route });
    await fn();
  });
const findingLines = ({ lines }) => lines.filter(({ finding }) => finding);

it('reaches the line, the span, the counter and onFinding; only the line is throttled', async () => {
  const seen = [];
  const findings = { onFinding: (finding) => seen.push(finding) };
  const shop = await openShop(anyDriver, { logger: { level: undefined, findings } });
  await inSpan('first', () => request(() => cutJoin(shop)));
  await inSpan('second', () => request(() => nPlusOne(shop).then(() => cutJoin(shop))));

  expect(seen.map(({ kind }) => kind)).toEqual(['limitedJoin', 'limitedJoin', 'nPlusOne']);
  const { kind, ...fields } = seen[0];
  expect(fields).toMatchObject({
    caller: CUT_LINE,
    requestId: 'r',
    route: '/users',
    table: 'users',
  });
  expect(findingLines(shop)).toMatchObject([{ ...fields, finding: kind }, { finding: 'nPlusOne' }]);
  expect(span('first').attributes['typeorm.findings']).toEqual(['limitedJoin']);
  expect(span('first').attributes['typeorm.n_plus_one']).toBeUndefined();
  expect(span('second').attributes['typeorm.findings']).toEqual(['nPlusOne', 'limitedJoin']);
  expect(await pointsOf('typeorm.findings')).toMatchObject([
    { attributes: { 'typeorm.finding.kind': 'limitedJoin' }, value: 2 },
    { attributes: { 'typeorm.finding.kind': 'nPlusOne' }, value: 1 },
  ]);
});

it.each(['logger', 'subscriber'])('works with only a %s', async (which) => {
  const onFinding = jest.fn();
  const options = { logger: false, subscriber: false, [which]: { findings: { onFinding } } };
  await cutJoin(await openShop(anyDriver, options as any));
  expect(onFinding.mock.calls).toMatchObject([[{ kind: 'limitedJoin', caller: CUT_LINE }]]);
});

it('does not hold back the line of another route, or of a loop that is ten times longer', async () => {
  const shop = await openShop(anyDriver, { logger: { level: 'warn' } });
  for (const count of [5, 49, 50]) await request(() => nPlusOne(shop, count));
  await request(() => nPlusOne(shop), '/orders');
  expect(findingLines(shop)).toMatchObject([
    { count: 5, route: '/users', suppressed: 0 },
    { count: 50, route: '/users', suppressed: 1 },
    { count: 5, route: '/orders', suppressed: 0 },
  ]);
});

it('gives a call with two mistakes a line for each', async () => {
  const shop = await openShop(anyDriver, {
    logger: { findings: { unboundedRead: { rows: 2 } } },
    dataSource: { invalidWhereValuesBehavior: { undefined: 'ignore' } },
  });
  const read = () =>
    shop.users
      .createQueryBuilder()
      .setFindOptions({ where: { id: undefined } })
      .getOne();
  expect((await captureQueries(read)).findings).toHaveLength(2);
  expect(findingLines(shop)).toMatchObject([
    { level: 'warn', finding: 'droppedCondition' },
    { level: 'warn', finding: 'unboundedRead' },
  ]);
});

it("keeps a finding's figures and hint beside custom fields of their names", async () => {
  const customFields = [{ count: 'mine', hint: 'mine', dbTimeMs: 'mine' }];
  const shop = await openShop(anyDriver, { logger: { customFields } });
  await request(() => nPlusOne(shop));
  expect(findingLines(shop)).toMatchObject([
    { count: 5, hint: expect.stringContaining('In('), dbTimeMs: expect.any(Number) },
  ]);
});

it.each<[string, any]>([
  ['findings: false', false],
  ['the kind off', { limitedJoin: false }],
  ['an entity', { ignore: ['User'] }],
  ['a table', { ignore: ['users'] }],
  ['a function name', { ignore: ['cutJoin'] }],
  ['a path', { ignore: [CUT_LINE] }],
  ['a pattern', { ignore: [/^use/] }],
  ['a function', { ignore: ({ kind }) => kind === 'limitedJoin' }],
])('with %s, no output has the finding, and N+1 queries are still found', async (_, findings) => {
  const shop = await openShop(anyDriver, { logger: { findings } });
  const work = () => request(() => cutJoin(shop).then(() => nPlusOne(shop)));
  const queries = await captureQueries(() => inSpan('request', work));
  expect(queries.findings).toMatchObject([{ kind: 'nPlusOne' }]);
  expect(findingLines(shop)).toMatchObject([{ finding: 'nPlusOne' }]);
  expect(span('request').attributes['typeorm.findings']).toEqual(['nPlusOne']);
  expect(await pointsOf('typeorm.findings')).toHaveLength(1);
});

it('applies nPlusOne.ignore to no other kind, and gives its function only the query', async () => {
  const ignore = jest.fn(() => true);
  const shop = await openShop(anyDriver, { logger: { nPlusOne: { ignore } } });
  await request(() => cutJoin(shop).then(() => nPlusOne(shop)));
  expect(findingLines(shop)).toMatchObject([{ finding: 'limitedJoin' }]);
  const text = expect.any(String);
  expect(ignore.mock.calls).toEqual([
    [{ sql: text, table: 'orders', fingerprint: text, caller: text }],
  ]);
});

it.each<[any, string[]]>([
  [{ nPlusOne: { repeatAfterMs: 0 } }, ['limitedJoin', 'nPlusOne']],
  [{ findings: { repeatAfterMs: 0 } }, ['limitedJoin']],
  [{ nPlusOne: { repeatAfterMs: 0 }, findings: { repeatAfterMs: 60_000 } }, ['nPlusOne']],
])('with %j, logs a repeat of %j at once', async (logger, kinds) => {
  const shop = await openShop(anyDriver, { logger: { ...logger, level: 'warn' } });
  const work = () => request(() => cutJoin(shop).then(() => nPlusOne(shop)));
  await work().then(work);
  const logged = findingLines(shop).map(({ finding }) => finding);
  expect(logged).toEqual(['limitedJoin', 'nPlusOne', ...kinds]);
});

it.each([
  ['throws', () => JSON.parse('{')],
  ['rejects', () => Promise.reject(new Error('down'))],
])('loses nothing to an onFinding that %s, and says so once', async (_, onFinding) => {
  const shop = await openShop(anyDriver, { logger: { findings: { onFinding } } });
  for (const users of [await cutJoin(shop), await cutJoin(shop)]) expect(users).toHaveLength(2);
  expect(findingLines(shop)).toHaveLength(2);
  expect(takeWarnings()).toEqual([
    expect.stringContaining('The "findings.onFinding" option failed'),
  ]);
});

it('runs onFinding outside the request, so that storing a finding does not count for it', async () => {
  const stored = [];
  const onFinding = async () => stored.push([currentContext(), await shop.users.count()]);
  const shop = await openShop(anyDriver, { logger: { findings: { onFinding } } });
  await request(() => cutJoin(shop).then(() => until(() => stored.length > 0)));
  expect(stored).toEqual([[undefined, 6]]);
  expect(shop.linesOf('request summary')).toMatchObject([{ queries: 1 }]);
});

it.each<[any, string]>([
  ['off', '"findings" accepts a boolean or { ignore, onFinding,'],
  [{ writeLoops: false }, 'unknown option "findings.writeLoops"'],
  [{ unboundedRead: { rows: 0 } }, '"findings.unboundedRead.rows" accepts an integer, 1 or more'],
  [
    { idleTransaction: 500 },
    '"findings.idleTransaction" accepts a boolean or { idleMs }, but got 500',
  ],
  [{ onFinding: true }, '"findings.onFinding" accepts a function'],
  [{ ignore: 'src/' }, '"findings.ignore" accepts a list'],
])('refuses findings: %j', (findings, message) => {
  expect(() => new TracingLogger({ findings })).toThrow(message);
  expect(() => SpanSubscriber.with({ findings })).toThrow(message);
});

describe('toHaveNoFindings', () => {
  it('fails with the line and the hint, for the kinds that it is given', async () => {
    const shop = await openShop(anyDriver, { logger: { caller: false, level: 'silent' } });
    const queries = await captureQueries(() => cutJoin(shop));
    expect(Object.keys(queries)).toEqual(['0']);
    expect(queries).toHaveNoFindings('writeLoop', 'nPlusOne');
    expect(queries).not.toHaveNoFindings('writeLoop', 'limitedJoin');
    const failure = () => expect(queries).toHaveNoFindings();
    expect(failure).toThrow(
      `Expected no findings, but got these.\n\n${CUT_LINE}\n  limit cuts a join (limitedJoin)\n  SELECT`,
    );
    expect(failure).toThrow('Use `.take(limit).skip(offset)`');
  });

  it("does not see a concurrent capture's finding", async () => {
    const shop = await openShop(anyDriver);
    const [clean, cut] = await Promise.all([
      captureQueries(() => shop.users.count().then(() => shop.users.count())),
      captureQueries(() => cutJoin(shop)),
    ]);
    expect(clean).toHaveNoFindings();
    expect(cut.findings).toHaveLength(1);
  });

  it('refuses a copy, which has lost the findings, and a kind that there is not', async () => {
    const shop = await openShop(anyDriver);
    const queries = await captureQueries(() => cutJoin(shop));
    expect(() => expect([...queries]).toHaveNoFindings()).toThrow('not a copy or a part of it');
    expect(() => expect(queries).toHaveNoFindings('nplusone' as any)).toThrow(
      `"kind" accepts one of 'limitedJoin'`,
    );
  });
});
