import { EntityNotFoundError, EntitySchema } from 'typeorm';
import { findingsOf } from '../findings/findings-of';
import { anyDriver, errorOf, openShop, release } from '../support';
import { codeOf, evaluate, run } from './follow';

// TypeORM 1.x throws unless it is told not to.
const lenient = { invalidWhereValuesBehavior: { undefined: 'ignore', null: 'ignore' } };
const EMAIL = 'user2@example.com';

async function open() {
  const shop = await openShop(anyDriver, { dataSource: release === '1' ? lenient : {} });
  const { users, orders } = shop;
  /** Runs the code, and gives its result and the hints that it got. */
  async function attempt(code: string, variables: object) {
    let result;
    const findings = await findingsOf(async () => {
      result = await run(code, { users, orders, ...variables });
    });
    return { result, hints: findings.map(({ hint }) => hint) };
  }
  return { ...shop, attempt };
}

it('gives a check after which a missing key finds what an unknown one does', async () => {
  const { attempt } = await open();
  const query = "users.createQueryBuilder('u').setFindOptions({ where: { email } })";
  for (const call of [
    'users.findOneBy({ email })',
    'users.findBy({ email })',
    'users.findAndCountBy({ email })',
    'users.existsBy({ email })',
    'users.exists({ where: { email } })',
    ...['getOne', 'getMany', 'getExists', 'getRawAndEntities'].map((name) => `${query}.${name}()`),
  ]) {
    const code = `return ${call};`;
    const [wrong, unknown, known] = [
      await attempt(code, { email: undefined }),
      await attempt(code, { email: 'nobody' }),
      await attempt(code, { email: EMAIL }),
    ];
    expect([call, wrong.hints.length]).toEqual([call, 1]);
    expect(wrong.result).not.toEqual(unknown.result);
    const checked = `${codeOf(wrong.hints[0])[0]} ${code}`;
    expect(await attempt(checked, { email: undefined })).toEqual(unknown);
    expect(await attempt(checked, { email: EMAIL })).toEqual(known);
  }
});

it('gives a check that throws as findOneOrFail does', async () => {
  const { attempt } = await open();
  const code = 'return users.findOneByOrFail({ id });';
  const { hints } = await attempt(code, { id: undefined });
  const checked = `${codeOf(hints[0])[0]} ${code}`;
  expect(await errorOf(attempt(checked, { id: undefined }))).toBeInstanceOf(EntityNotFoundError);
  expect(await attempt(checked, { id: 2 })).toMatchObject({ result: { id: 2 }, hints: [] });
});

it('tells a look-up by id, with its owner and flags, from a check for duplicates', async () => {
  const columns = {
    id: { type: 'int', primary: true },
    tenantId: { type: 'int' },
    active: { type: Boolean },
    name: { type: 'varchar' },
  } as const;
  const entities = [new EntitySchema<any>({ name: 'Member', columns })];
  const dataSource = { entities, synchronize: true, ...(release === '1' && lenient) };
  const { manager } = (await openShop(anyDriver, { dataSource })).dataSource;
  const counts = [];
  for (const rest of [
    { active: true },
    { tenantId: 1, active: true },
    { tenantId: 1, name: 'a' },
  ]) {
    const read = () => manager.findOneBy('Member', { id: undefined, ...rest });
    counts.push((await findingsOf(read)).length);
  }
  expect(counts).toEqual([1, 1, 0]);
});

it('keeps a look-up by either of two keys', async () => {
  const { attempt } = await open();
  const none = { id: undefined, email: undefined };
  // The oldest TypeORM writes invalid SQL for an empty branch.
  const lists = release === 'oldest' ? [] : ['[{ id }, { email }]'];
  for (const where of ['{ id, email }', ...lists]) {
    const code = `return users.findOneBy(${where});`;
    const checked = `${codeOf((await attempt(code, none)).hints[0])[0]} ${code}`;
    expect(await attempt(checked, none)).toEqual({ result: null, hints: [] });
    for (const one of [{ id: 2 }, { email: EMAIL }])
      expect(await attempt(checked, { ...none, ...one })).toMatchObject({
        result: { id: 2 },
        hints: [],
      });
  }
});

it('takes out only the branch that has lost its key', async () => {
  const { attempt } = await open();
  const where = "const where = [{ id: 2 }, { name: 'User 1', email }];";
  const call = 'return users.findOne({ where });';
  const { hints } = await attempt(where + call, { email: undefined });
  const checked = where + codeOf(hints[0])[0] + call;
  expect(await attempt(checked, { email: undefined })).toMatchObject({
    result: { id: 2 },
    hints: [],
  });
});

it("names a variable for a relation's key", async () => {
  const { attempt } = await open();
  const code = 'return orders.findOneBy({ user: { id: userId } });';
  const { hints } = await attempt(code, { userId: undefined });
  const checked = `${codeOf(hints[0])[0]} ${code}`;
  expect(await attempt(checked, { userId: undefined })).toEqual({ result: null, hints: [] });
});

it('offers IsNull() for a column that can be NULL', async () => {
  const { attempt, users } = await open();
  await users.update(4, { name: null });
  const { hints } = await attempt('await users.findOneBy({ name: null });', {});
  const where = await evaluate(codeOf(hints[0])[1]);
  expect(await attempt('return users.findOneBy(where);', { where })).toMatchObject({
    result: { id: 4 },
    hints: [],
  });
  expect((await attempt('await users.findOneBy({ id: null });', {})).hints[0]).not.toContain(
    'IsNull',
  );
});
