import { DataSource } from 'typeorm';
import { runWithContext } from 'typeorm-tracing';
import { captureQueries, matchers } from 'typeorm-tracing/testing';
import {
  anyDriver,
  closeLater,
  errorOf,
  here,
  newDatabase,
  openShop,
  Order,
  User,
} from '../support';

expect.extend(matchers);

const SECRET = 'hunter2';

/** Makes each mistake once, and gives the results and the lines to change. */
async function mistakes({ manager }: DataSource) {
  const callers: Record<string, string> = {};
  const named = () => manager.createQueryBuilder(User, 'u').where(`u.name <> '${SECRET}'`);

  const loose = named();
  callers.looseOr = here(1);
  loose.andWhere(`u.id = 1 OR u.email = '${SECRET}'`);

  const replaced = named();
  callers.replacedWhere = here(1);
  replaced.whereInIds([1]);

  const reused = named().andWhere('u.email <> :text', { text: SECRET });
  callers.reusedParameter = here(1);
  reused.leftJoinAndSelect('u.tags', 't', 't.label = :text', { text: `${SECRET}!` });

  const rows = [{ email: 'user1@example.com' }, { email: SECRET }];
  const insert = manager.createQueryBuilder().insert().into(User).values(rows).orIgnore();
  const results: unknown[] = [
    await loose.getMany(),
    await replaced.getCount(),
    await reused.getMany(),
  ];
  callers.wrongIds = here(1);
  results.push((await insert.execute()).identifiers, rows);
  return { callers, results };
}

const callersOf = (findings: any[]) =>
  Object.fromEntries(findings.map(({ kind, finding, caller }) => [finding ?? kind, caller]));

it('writes a line at each step to change, with the request and no value', async () => {
  const { dataSource, lines } = await openShop(anyDriver, { subscriber: false });
  const { callers } = await runWithContext({ requestId: 'r-1' }, () => mistakes(dataSource));
  const written = lines.filter(({ finding }) => finding);
  expect(callersOf(written)).toEqual(callers);
  expect(written).toMatchObject(
    Array(4).fill({ level: 'warn', requestId: 'r-1', entity: 'User', table: 'users' }),
  );
  expect(JSON.stringify(written)).not.toContain(SECRET);
});

it('reports with the subscriber alone, outside a request', async () => {
  const found = [];
  const subscriber = { findings: { onFinding: (finding) => void found.push(finding) } };
  const { dataSource } = await openShop(anyDriver, { logger: false, subscriber });
  const { callers } = await mistakes(dataSource);
  expect(callersOf(found)).toEqual(callers);
});

it('fails toHaveNoFindings, unless the kinds are off', async () => {
  const capture = async (findings: object) => {
    const { dataSource } = await openShop(anyDriver, { logger: { findings }, subscriber: false });
    return captureQueries(() => mistakes(dataSource));
  };
  const queries = await capture({});
  expect(queries.findings).toHaveLength(4);
  expect(() => (expect(queries) as any).toHaveNoFindings()).toThrow(/or without brackets|looseOr/);
  const off = Object.fromEntries(queries.findings.map(({ kind }) => [kind, false]));
  (expect(await capture(off)) as any).toHaveNoFindings();
});

it('leaves the results, the statements and the errors as they are', async () => {
  async function outcomeOf(dataSource: DataSource) {
    const logQuery = jest.spyOn(dataSource.logger, 'logQuery');
    const { results } = await mistakes(dataSource);
    const order = () =>
      dataSource.manager.createQueryBuilder(Order, 'o').where('o.id = :n', { n: 1 });
    const errors = await Promise.all(
      [
        async () => order().where({ unknown: 1 }),
        async () => order().andWhere('o.total = :n', { n: () => 2 }),
        async () => order().setParameters(undefined),
        async () => order().andWhere("o.id = 1 OR o.total = '").getMany(),
      ].map(async (fail) => (await errorOf(fail())).message),
    );
    return { results, errors, statements: logQuery.mock.calls.map((args) => args.slice(0, 2)) };
  }
  const bare = await closeLater(new DataSource((await newDatabase(anyDriver)) as any)).initialize();
  const expected = await outcomeOf(bare);
  expect(expected.statements.length).toBeGreaterThan(4);
  expect(await outcomeOf((await openShop(anyDriver)).dataSource)).toEqual(expected);
});
