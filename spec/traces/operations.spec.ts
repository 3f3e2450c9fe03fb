import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { EventSubscriber } from 'typeorm';
import {
  anyDriver,
  errorOf,
  here,
  idOf,
  inSpan,
  Note,
  onEachDriver,
  openShop,
  parentOf,
  range,
  span,
  spans,
  spanTree,
  statementSpans,
  Tag,
  useSdk,
  User,
} from '../support';

useSdk();

const operations = () => spans().filter(({ attributes }) => attributes['typeorm.method']);

const countsOf = ({ attributes }) =>
  ['inserted', 'updated', 'removed'].map((name) => attributes[`typeorm.entities.${name}`]);

const UNKNOWN = [undefined, undefined, undefined];

/** The span's name, `typeorm.method`, the counts, and the write. They run in this order on one database. */
const WRITES: [string, string, number[], (shop) => Promise<unknown>][] = [
  ['insert User', 'save', [1, 0, 0], ({ users }) => users.save({ email: 'a' })],
  [
    'insert User',
    'save',
    [3, 0, 0],
    ({ users }) => users.save({ email: 'b', orders: [{ total: 1, items: [{ sku: 's' }] }] }),
  ],
  [
    'insert User',
    'save',
    [1, 0, 0],
    ({ manager, users }) => manager.save(users.create({ email: 'c', tags: [{ id: 1 }] })),
  ],
  ['insert User', 'save', [1, 0, 0], ({ manager }) => manager.save('User', { email: 'd' })],
  ['update User', 'save', [0, 1, 0], ({ users }) => users.save({ id: 1, name: 'Ann' })],
  ['save User', 'save', [0, 0, 0], ({ users }) => users.save({ id: 1, name: 'Ann' })],
  [
    'save User',
    'save',
    [1, 1, 0],
    ({ users }) => users.save([{ id: 1, name: 'Bo' }, { email: 'e' }]),
  ],
  ['save User', 'save', UNKNOWN, ({ users }) => users.save({ email: 'f' }, { listeners: false })],
  ['insert Note', 'save', [1, 0, 0], () => Note.create({ text: 'new' }).save()],
  [
    'insert User',
    'insert',
    [2, 0, 0],
    ({ users }) => users.insert([{ email: 'g' }, { email: 'h' }]),
  ],
  [
    'insert User',
    'upsert',
    UNKNOWN,
    ({ users }) => users.upsert({ email: 'i', name: 'I' }, ['email']),
  ],
  [
    'insert User',
    'insert',
    UNKNOWN,
    ({ builder }) =>
      builder.insert().into(User).values({ email: 'i' }).orIgnore().updateEntity(false).execute(),
  ],
  ['update Order', 'update', [0, 2, 0], ({ orders }) => orders.update({ userId: 1 }, { total: 5 })],
  ['update Order', 'increment', [0, 1, 0], ({ orders }) => orders.increment({ id: 1 }, 'total', 1)],
  ['remove Order', 'delete', [0, 0, 2], ({ orders }) => orders.delete({ userId: 2 })],
  ['remove Order', 'delete', [0, 0, 0], ({ orders }) => orders.delete(404)],
  ['remove Order', 'remove', [0, 0, 1], ({ orders }) => orders.remove(orders.create({ id: 1 }))],
  ['softRemove User', 'softRemove', [0, 0, 1], ({ users }) => users.softRemove({ id: 3 })],
  ['recover User', 'recover', [0, 1, 0], ({ users }) => users.recover({ id: 3 })],
  ['softRemove User', 'softDelete', [0, 0, 1], ({ users }) => users.softDelete(4)],
  ['recover User', 'restore', [0, 1, 0], ({ users }) => users.restore(4)],
  [
    'insert User',
    'insert',
    [1, 0, 0],
    ({ builder }) => builder.insert().into(User).values({ email: 'j' }).execute(),
  ],
  [
    'update User',
    'update',
    [0, 1, 0],
    ({ builder }) => builder.update(User).set({ name: 'C' }).where('id = 2').execute(),
  ],
  [
    'remove Tag',
    'delete',
    [0, 0, 1],
    ({ builder }) => builder.delete().from(Tag).where('id = 3').callListeners(false).execute(),
  ],
  ['update User', 'add', UNKNOWN, ({ builder }) => builder.relation(User, 'tags').of(2).add(2)],
  ['remove Note', 'clear', UNKNOWN, ({ notes }) => notes.clear()],
];

function isUnder(child, ancestor) {
  const parent = parentOf(child);
  return parent !== undefined && (parent === ancestor || isUnder(parent, ancestor));
}

onEachDriver((driver) => {
  it('gives every way to write one operation span, with its statements under it', async () => {
    const shop = await openShop(driver);
    const { manager } = shop.dataSource;
    for (const [name, method, counts, write] of WRITES) {
      shop.clear();
      await write({ ...shop, manager, builder: manager.createQueryBuilder() });
      const found = operations().map((each) => [
        each.name,
        each.attributes['typeorm.method'],
        countsOf(each),
      ]);
      expect({ write: String(write), found }).toEqual({
        write: String(write),
        found: [[name, method, counts]],
      });
      const [operation] = operations();
      expect(operation.kind).toBe(SpanKind.INTERNAL);
      expect(operation.attributes['typeorm.entity']).toBe(name.split(' ')[1]);
      expect(statementSpans().length).toBeGreaterThan(0);
      expect(statementSpans().filter((each) => !isUnder(each, operation))).toEqual([]);
    }
  });

  it('gives `repository.save` one operation span, and each of its statements one span', async () => {
    const { orders, lines } = await openShop(driver);
    await inSpan('request', () => orders.save({ total: 1, items: [{ sku: 'a' }] }));
    expect(spanTree()).toEqual([
      'request',
      '  insert Order',
      '    transaction',
      '      BEGIN',
      '      INSERT orders',
      '      INSERT order_items',
      '      COMMIT',
    ]);
    const timed = lines.filter((line) => 'durationMs' in line);
    expect(timed.map((line) => line.span_id)).toEqual(statementSpans().map(idOf));
  });

  it('gives 1,000 entities in chunks one operation span', async () => {
    const { dataSource } = await openShop(driver);
    await dataSource.manager.save(
      Tag,
      range(1000).map((n) => ({ label: `n${n}` })),
      { chunk: 100 },
    );
    expect(operations().map((each) => [each.name, countsOf(each)])).toEqual([
      ['insert Tag', [1000, 0, 0]],
    ]);
  });

  it('names a failed insert `insert User`, and ends it though no after-hook comes', async () => {
    const { users } = await openShop(driver);
    await errorOf(users.save({ email: 'user1@example.com' }));
    const operation = span('insert User');
    expect(operation.status.code).toBe(SpanStatusCode.ERROR);
    expect(operation.attributes['error.type']).toBe(span('INSERT users').attributes['error.type']);
    expect(countsOf(operation)).toEqual(UNKNOWN);
  });

  it('keeps concurrent writes of one request apart', async () => {
    const { users, orders } = await openShop(driver);
    await Promise.all([users.update(1, { name: 'A' }), orders.delete(1), users.count()]);
    expect(spanTree()).toEqual([
      'update User',
      '  UPDATE users',
      'remove Order',
      '  DELETE orders',
      'SELECT users',
    ]);
  });
});

it('ends the span when another subscriber throws, or undoes the change', async () => {
  @EventSubscriber()
  class Guard {
    beforeInsert() {
      throw new RangeError('no more users');
    }
    beforeUpdate({ entity, databaseEntity }) {
      entity.name = databaseEntity.name;
    }
  }
  const { users } = await openShop(anyDriver, { subscribers: [Guard] });
  await errorOf(users.save({ email: 'new@example.com' }));
  await users.save({ id: 1, name: 'Changed' });
  expect(span('insert User').status).toEqual({
    code: SpanStatusCode.ERROR,
    message: 'no more users',
  });
  expect(countsOf(span('update User'))).toEqual([0, 0, 0]);
});

it("gives a hook's own write its own span and line of code, under the write that fired it", async () => {
  let caller;
  @EventSubscriber()
  class Audit {
    listenTo = () => User;
    async afterUpdate({ manager }) {
      await Promise.resolve();
      caller = here(1);
      await manager.update(Tag, 1, { label: 'audited' });
    }
  }
  const { users, lines } = await openShop(anyDriver, { subscribers: [Audit] });
  await users.update(1, { name: 'Ann' });
  expect(spanTree()).toEqual(['update User', '  UPDATE users', '  update Tag', '    UPDATE tags']);
  expect(lines[1].caller).toBe(caller);
});

it('gives saving nothing no span', async () => {
  const { users } = await openShop(anyDriver);
  await users.save([]);
  expect(spans()).toEqual([]);
});

it.each([
  ['writes', ['SELECT users', 'remove Order', '  DELETE orders']],
  ['all', ['find User', '  SELECT users', 'remove Order', '  DELETE orders']],
  ['none', ['SELECT users', 'DELETE orders']],
] as const)('follows operationSpans: %s', async (operationSpans, tree) => {
  const { users, orders } = await openShop(anyDriver, { subscriber: { operationSpans } });
  await users.find();
  await orders.delete(1);
  expect(spanTree()).toEqual(tree);
});
