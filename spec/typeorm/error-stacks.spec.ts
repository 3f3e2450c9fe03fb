import { runWithContext } from 'typeorm-tracing';
import { errorOf, onEachDriver, openShop, release, useSdk } from '../support';

useSdk();

const FAILURES = {
  // The oldest release takes `{}` for every row.
  'a delete with no condition': ({ users }) => users.delete(release === 'oldest' ? '' : {}),
  'an unknown relation': ({ users }) =>
    users.findOne({ where: { id: 1 }, relations: { no: true } }),
  'an unknown column in an update': ({ users }) => users.update(1, { no: 1 }),
  'an unknown column in a builder': ({ users }) =>
    users.createQueryBuilder().update().set({ no: 1 }).execute(),
  'a missing row': ({ users }) => users.findOneByOrFail({ id: 404 }),
  'a missing table': ({ dataSource }) => dataSource.query('SELECT * FROM missing'),
  'a duplicate in an insert': ({ users }) => users.insert({ email: 'user1@example.com' }),
  'a duplicate in a save': ({ users }) => users.save({ email: 'user1@example.com' }),
};

/** The functions below that the error's stack names. */
async function framesOf(fail, shop) {
  async function inner() {
    await null;
    await fail(shop);
  }
  async function middle() {
    await inner();
  }
  async function outer() {
    await middle();
  }
  // Jest raises Node's limit.
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 10;
  try {
    const { stack } = await errorOf(runWithContext({ requestId: 'r1' }, outer));
    expect(Error.stackTraceLimit).toBe(10);
    return stack.match(/(?<=at (async )?)(inner|middle|outer)\b/g) ?? [];
  } finally {
    Error.stackTraceLimit = limit;
  }
}

onEachDriver((driver) => {
  it("an error's stack keeps the application's frames", async () => {
    const plain = await openShop(driver, { logger: false, subscriber: false });
    const traced = await openShop(driver, { subscriber: { operationSpans: 'all' } });
    const [expected, found] = [{}, {}];
    for (const [name, fail] of Object.entries(FAILURES)) {
      expected[name] = expect.arrayContaining(await framesOf(fail, plain));
      found[name] = await framesOf(fail, traced);
    }
    expect(found).toEqual(expected);
    expect(found['a delete with no condition']).toEqual(['inner', 'middle', 'outer']);
  });
});
