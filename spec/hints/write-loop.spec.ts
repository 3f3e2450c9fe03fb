import { In, IsNull } from 'typeorm';
import { captureQueries } from 'typeorm-tracing/testing';
import { each, IDS, loopsIn, open } from '../findings/write-loops';
import { anyDriver, Note, onEachDriver, Order, OrderItem, range, User } from '../support';
import { codeOf, run } from './follow';

const newOrders = () => IDS.map((total) => ({ total, userId: 1 }));
// A new one comes first: on SQLite, TypeORM throws if the connection has inserted no id yet.
const knownAndNew = () =>
  IDS.map((n) => ({ email: `user${10 - n}@example.com`, name: `New ${n}` }));
const firstSix = (repository) =>
  repository.find({ order: { id: 'ASC' }, take: 6, withDeleted: true });
const doubled = async (orders) =>
  (await firstSix(orders)).map((order) => Object.assign(order, { total: order.total * 2 }));
const softDeleted = async (users) => (await users.softDelete(IDS), firstSix(users));

/** `given` makes the variables that a hint may name; `turn` is the loop's body for a row or a key. */
interface Case {
  entity: any;
  given: (repository) => any;
  turn: (item, variables) => unknown;
  says?: RegExp;
  inTransaction?: boolean;
}

const ofRows = (entity, rowsOf, turn, more = {}, says?): Case => ({
  entity,
  given: async (repository) => ({ rows: await rowsOf(repository), ...more }),
  turn,
  says,
});
const ofKeys = (entity, turn, more = {}, says?): Case => ({
  entity,
  given: () => ({ keys: IDS, ...more }),
  turn,
  says,
});
const ofBuilder = (entity, list, make, finish, says?): Case => ({
  entity,
  given: (repository) => ({ ...list(), builder: () => make(repository.createQueryBuilder()) }),
  turn: (item, { builder }) => finish(builder(), item).execute(),
  says,
});
const save = (row, { repository }) => repository.save(row);
const withValues = (builder, row) => builder.values(row);
const keys = () => ({ keys: IDS });

const CASES: Record<string, Case> = {
  'save of new rows': ofRows(Order, newOrders, save),
  'save of changed rows': ofRows(
    Order,
    doubled,
    (row, { repository }) => repository.manager.save([row]),
    {},
    /saves a read and a transaction for each row, but not its UPDATE\./,
  ),
  'save of new and changed rows': ofRows(
    Order,
    async (orders) => [...(await doubled(orders)), ...newOrders()],
    save,
    {},
    /new rows are written first/,
  ),
  'save with cascades': ofRows(
    User,
    () => IDS.map((n) => ({ email: `new${n}`, orders: [{ total: n }], tags: [{ id: 1 }] })),
    save,
  ),
  'save with options': ofRows(
    Order,
    doubled,
    (row, { repository, options }) => repository.save(row, options),
    { options: { transaction: false } },
    /options\)`\. That saves a read for each row/,
  ),
  'save of new rows in a transaction': { ...ofRows(Order, newOrders, save), inTransaction: true },
  "an active record's save": ofRows(
    Note,
    (notes) => IDS.map((n) => notes.create({ text: `new ${n}` })),
    (note) => note.save(),
  ),
  insert: ofRows(Order, newOrders, (row, { repository }) => repository.manager.insert(Order, row)),
  upsert: ofRows(
    User,
    knownAndNew,
    (row, { repository, conflictPaths }) => repository.upsert(row, conflictPaths),
    { conflictPaths: ['email'] },
    /No key may come twice, and all rows must set the same properties/,
  ),
  'upsert that skips what is unchanged': ofRows(
    User,
    ({ manager }) => {
      const unchanged = { email: 'user1@example.com', name: 'User 1' };
      // On MySQL, TypeORM throws for want of its id.
      const isMysql = manager.connection.options.type === 'mysql';
      const [first, ...others] = knownAndNew();
      return isMysql ? [first, ...others] : [first, unchanged, ...others];
    },
    (row, { repository, options }) => repository.upsert(row, options),
    { options: { conflictPaths: { email: true }, skipUpdateIfNoValuesChanged: true } },
  ),
  remove: ofRows(User, firstSix, (row, { repository }) => repository.manager.remove(row)),
  softRemove: ofRows(
    User,
    firstSix,
    (row, { repository }) => repository.softRemove(row),
    {},
    /but not its UPDATE/,
  ),
  recover: ofRows(User, softDeleted, (row, { repository }) => repository.recover(row)),
  update: ofKeys(Order, (id, { repository, values }) => repository.update(id, values), {
    values: { total: 1, userId: 2 },
  }),
  'update with other conditions': {
    entity: Order,
    given: () => ({ keys: range(12).map((n) => n + 1), where: { userId: In([1, 2, 3]) } }),
    turn: (id, { repository, where }) => repository.update({ id, ...where }, { total: 1 }),
  },
  'update by a unique key, beside a condition without a value': {
    entity: User,
    given: async (users) => {
      await users.update(2, { password: 'set' });
      return { keys: IDS.map((n) => `user${n}@example.com`), where: { password: IsNull() } };
    },
    turn: (email, { repository }) =>
      repository.update({ email, password: IsNull() }, { name: 'a' }),
  },
  increment: ofKeys(
    Order,
    (id, { repository }) => repository.increment({ id }, 'total', 3),
    { amount: 3 },
    /No key may come twice/,
  ),
  decrement: ofKeys(
    Order,
    (id, { repository }) => repository.manager.decrement(Order, { id }, 'total', 3),
    { amount: 3 },
  ),
  delete: ofKeys(Order, (id, { repository }) => repository.delete(id)),
  'delete by a relation': ofKeys(OrderItem, (id, { repository }) =>
    repository.delete({ order: { id } }),
  ),
  "an active record's delete": ofKeys(Note, (id) => Note.delete({ id })),
  softDelete: ofKeys(User, (id, { repository }) => repository.softDelete(id)),
  restore: {
    entity: User,
    given: async (users) => (await softDeleted(users), keys()),
    turn: (id, { repository }) => repository.restore({ id }),
  },
  "a builder's insert": ofBuilder(
    Order,
    () => ({ rows: newOrders() }),
    (builder) => builder.insert(),
    withValues,
  ),
  "a builder's orIgnore": ofBuilder(
    User,
    () => ({ rows: knownAndNew() }),
    (builder) => builder.insert().orIgnore().updateEntity(false),
    withValues,
    /no generated ids/,
  ),
  "a builder's orUpdate": ofBuilder(
    User,
    () => ({ rows: knownAndNew() }),
    (builder) => builder.insert().orUpdate(['name'], ['email']).updateEntity(false),
    withValues,
    /No key may come twice/,
  ),
  "a builder's update": ofBuilder(
    Order,
    keys,
    (builder) => builder.update().set({ total: 1 }).where('total > :least', { least: 10 }),
    (builder, id) => builder.andWhere('id = :id', { id }),
  ),
  "a builder's delete": ofBuilder(
    Order,
    keys,
    (builder) => builder.delete(),
    (builder, id) => builder.whereInIds(id),
  ),
  "a builder's softDelete": ofBuilder(
    User,
    keys,
    (builder) => builder.softDelete(),
    (builder, id) => builder.where({ id }),
  ),
};
const VALUES = { Order: { total: 1 }, User: { name: 'a' } };

/** Generated ids are left out where a skipped row uses one up. */
async function contentsOf({ manager }) {
  const users = await manager.find(User, {
    relations: { orders: { items: true }, tags: true },
    order: { id: 'ASC', orders: { id: 'ASC' } },
    withDeleted: true,
  });
  return {
    users: users.map(({ email, name, password, deletedAt, orders, tags }) => [
      [email, name, password, deletedAt !== null],
      [orders, tags],
    ]),
    notes: await manager.find(Note, { order: { id: 'ASC' } }),
  };
}

onEachDriver((driver) => {
  it.each(Object.entries(CASES))('%s: the hint leaves the same rows', async (_, example) => {
    async function attempt(write) {
      const { dataSource } = await open(driver);
      Note.useDataSource(dataSource);
      const work = async ({ manager }) => {
        const repository = manager.getRepository(example.entity);
        const values = VALUES[example.entity.name];
        const variables = { repository, values, ...(await example.given(repository)) };
        const prepared = await contentsOf({ manager });
        const queries = await captureQueries(() => write(variables));
        expect(await contentsOf({ manager })).not.toEqual(prepared);
        // An upsert may use up ids, so a user's is told by the row that it names.
        const users = await manager.find(User, { withDeleted: true });
        const emailOf = (id) => users.find((user) => user.id === id)?.email ?? id;
        const ids = (variables.rows ?? []).map(({ id, email }) => (email ? emailOf(id) : id));
        return { queries, ids };
      };
      const done = await (example.inTransaction
        ? dataSource.transaction((manager) => work({ manager }))
        : work(dataSource));
      return { ...done, contents: await contentsOf(dataSource) };
    }

    const loop = await attempt((variables) =>
      each(variables.rows ?? variables.keys, (item) => example.turn(item, variables)),
    );
    expect(loop.queries.findings).toMatchObject([
      { kind: 'writeLoop', entity: example.entity.name, sql: expect.not.stringMatching(/^SELECT/) },
    ]);
    const [{ hint }] = loop.queries.findings;
    if (example.says) expect(hint).toMatch(example.says);

    const mended = await attempt((variables) => run(codeOf(hint)[0], variables));
    expect(mended.contents).toEqual(loop.contents);
    expect(mended.queries.findings).toEqual([]);
    expect(mended.queries.length).toBeLessThan(loop.queries.length);

    if (hint.includes('no generated ids')) expect(mended.ids.filter(Boolean)).toEqual([]);
    else expect(mended.ids).toEqual(loop.ids);

    const stays = /but not its ([\w ]+)\./.exec(hint)?.[1].split(' or ') ?? [];
    for (const verb of ['INSERT', 'UPDATE', 'DELETE']) {
      const table = `${example.entity.name.toLowerCase()}s`;
      const countIn = ({ queries }) =>
        queries.filter((query) => query.table === table && query.sql.startsWith(verb)).length;
      const once = Math.min(1, countIn(loop));
      expect(countIn(mended)).toBe(stays.includes(verb) ? countIn(loop) : once);
    }
  });
});

it('says what it learns after the loop was found', async () => {
  const { users, orders } = await open(anyDriver);
  const hintOf = async (loop) => (await loopsIn(loop))[0].hint;
  const emails = ['a', 'b', 'c', 'd', 'e', 'a', 'f'];
  expect(
    await hintOf(() => each(emails, (email) => users.insert({ email }).catch(() => {}))),
  ).toMatch(/One of these writes failed: keep the loop/);
  expect(
    await hintOf(() => each(IDS, (id) => orders.update(id, { total: id < 6 ? 1 : 2 }))),
  ).toMatch(/Some calls had other values/);
  expect(
    await hintOf(() =>
      each(IDS, async (id) => orders.save({ ...(await orders.findOneBy({ id })), total: 3 })),
    ),
  ).toMatch(/other statements on this table then run before these writes/);
  expect(
    await hintOf(() =>
      each(IDS, async (id) => {
        await orders.update(id, { total: 4 });
        await users.countBy({ orders: { total: 4 } });
      }),
    ),
  ).toMatch(/other statements on this table then run before these writes/);
});
