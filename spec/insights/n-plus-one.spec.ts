import { In } from 'typeorm';
import { runWithContext } from 'typeorm-tracing';
import {
  here,
  Note,
  onEachDriver,
  openShop,
  Order,
  OrderItem,
  placeholder,
  range,
  Tag,
  User,
} from '../support';

const IDS = [1, 2, 3, 4, 5, 6];

const JOINED = 'SELECT o.* FROM orders o JOIN users u ON u.id = o.id';

const ORDERS_HINT =
  'Load the relation "orders" together with the User rows, with `relations: { orders: true }`. That works if the keys are those rows\' own ids.';
const ORDERS_BY_KEY_HINT =
  'Fetch all the Order rows before the loop: `const rows = await manager.find(Order, { where: { userId: In(ids) } })`. In the loop, use `rows.filter((row) => row.userId === id)`.';
const ordersAtOnce = ({ users }) => users.find({ relations: { orders: true } });
const usersAtOnce = ({ users }) => users.findBy({ id: In(IDS) });

async function each(items, load) {
  for (const item of await items) await load(item);
}

/** The loop, a part of its hint, and the code that follows that hint. */
const LOOPS: Record<string, { loop; hint: string; fixed; count?: number }> = {
  'a loop that awaits the orders of each user': {
    loop: ({ users, orders }) => each(users.find(), ({ id }) => orders.findBy({ userId: id })),
    hint: `${ORDERS_HINT} Or f${ORDERS_BY_KEY_HINT.slice(1)}`,
    fixed: async (shop) => [
      await ordersAtOnce(shop),
      await shop.orders.findBy({ userId: In(IDS) }),
    ],
  },
  'Promise.all over a list': {
    loop: ({ orders }) => Promise.all(IDS.map((userId) => orders.findBy({ userId }))),
    hint: ORDERS_BY_KEY_HINT,
    fixed: ({ orders }) => orders.findBy({ userId: In(IDS) }),
  },
  'a condition on the relation': {
    loop: ({ users, orders }) =>
      each(users.find(), ({ id }) => orders.find({ where: { user: { id } } })),
    hint: ORDERS_HINT,
    fixed: ordersAtOnce,
  },
  'a condition on the relation, whose rows were never read': {
    loop: ({ orders }) => each(IDS, (id) => orders.find({ where: { user: { id } } })),
    hint: 'find(Order, { where: { user: { id: In(ids) } } })',
    fixed: ({ orders }) => orders.findBy({ user: { id: In(IDS) } }),
  },
  'a key beside a list that stays the same': {
    loop: ({ orders }) => each(IDS, (userId) => orders.findBy({ userId, total: In([10, 20]) })),
    hint: 'where: { ...where, userId: In(ids) }',
    fixed: ({ orders }) => orders.findBy({ userId: In(IDS), total: In([10, 20]) }),
  },
  'a key after a bound that a subquery looks up': {
    loop: ({ dataSource }) =>
      each(IDS, (id) =>
        dataSource.query(
          `SELECT * FROM orders WHERE total > (SELECT total FROM orders WHERE id = 1) AND id = ${id}`,
        ),
      ),
    hint: '`id IN (${placeholders})`',
    fixed: ({ dataSource }) => dataSource.query(`SELECT * FROM orders WHERE id IN (${IDS})`),
  },
  "a joined table's column in raw SQL": {
    loop: ({ dataSource }) => each(IDS, (id) => dataSource.query(`${JOINED} WHERE u.id = ${id}`)),
    hint: '`u.id IN (${placeholders})`',
    fixed: ({ dataSource }) => dataSource.query(`${JOINED} WHERE u.id IN (${IDS})`),
  },
  'a column that is two joins away': {
    loop: ({ dataSource }) =>
      each(IDS, (id) => dataSource.manager.findBy(OrderItem, { order: { user: { id } } })),
    hint: 'where: { order: { user: { id: In(ids) } } }',
    fixed: ({ dataSource }) =>
      dataSource.manager.findBy(OrderItem, { order: { user: { id: In(IDS) } } }),
  },
  'loadMany of a one-to-many relation': {
    loop: ({ dataSource }) =>
      each(IDS, (id) => dataSource.createQueryBuilder().relation(User, 'orders').of(id).loadMany()),
    hint: 'find(User, { where: { id: In(ids) }, relations: { orders: true } })',
    fixed: ordersAtOnce,
  },
  'loadOne of a many-to-one relation': {
    loop: ({ orders }) =>
      each(IDS, (id) => orders.createQueryBuilder().relation('user').of(id).loadOne()),
    hint: 'find(Order, { where: { id: In(ids) }, relations: { user: true } })',
    fixed: ({ orders }) => orders.find({ relations: { user: true } }),
  },
  'a lookup by key': {
    loop: ({ users }) => each(IDS, (id) => users.findOneBy({ id })),
    hint: 'find(User, { where: { id: In(ids) } })',
    fixed: usersAtOnce,
  },
  'a lookup by another column': {
    loop: ({ users }) => each(IDS, (n) => users.findOneByOrFail({ email: `user${n}@example.com` })),
    hint: 'where: { email: In(ids) }',
    fixed: ({ users }) => users.findBy({ email: In(IDS.map((n) => `user${n}@example.com`)) }),
  },
  'the parent of each row, some of them twice': {
    loop: ({ users, orders }) =>
      each(orders.find(), ({ userId }) => users.findOneBy({ id: userId })),
    hint: 'If the keys are those in Order.userId, load the relation "user" together with the Order rows, with `relations: { user: true }`.',
    fixed: ({ orders }) => orders.find({ relations: { user: true } }),
    count: 12,
  },
  'a findOne with a join, which is two statements': {
    loop: ({ users }) =>
      each(IDS, (id) => users.findOne({ where: { id }, relations: { tags: true } })),
    hint: 'where: { id: In(ids) }',
    fixed: ({ users }) => users.find({ where: { id: In(IDS) }, relations: { tags: true } }),
  },
  'a lazy relation': {
    loop: ({ notes }) => each(notes.find(), (note) => note.author),
    hint: 'Load the relation "author" together with the Note rows, with `relations: { author: true }`.',
    fixed: ({ notes }) => each(notes.find({ relations: { author: true } }), (note) => note.author),
  },
  'a many-to-many relation': {
    loop: ({ users }) =>
      each(IDS, (id) => users.createQueryBuilder().relation('tags').of({ id }).loadMany()),
    hint: 'find(User, { where: { id: In(ids) }, relations: { tags: true } })',
    fixed: ({ users }) => users.find({ relations: { tags: true } }),
  },
  'GraphQL-style resolvers': {
    loop: async ({ users, orders }) => {
      const resolvers = {
        orders: async (user) => orders.findBy({ userId: user.id }),
        name: async (user) => user.name,
      };
      const resolve = (user) => Promise.all(Object.values(resolvers).map((field) => field(user)));
      await Promise.all((await users.find()).map(resolve));
    },
    hint: ORDERS_HINT,
    fixed: ordersAtOnce,
  },
  'a QueryBuilder': {
    loop: ({ orders }) =>
      each(IDS, (id) => orders.createQueryBuilder('o').where('o.userId = :id', { id }).getMany()),
    hint: '`o.userId IN (:...ids)`',
    fixed: ({ orders }) =>
      orders.createQueryBuilder('o').where('o.userId IN (:...IDS)', { IDS }).getMany(),
  },
  'the latest rows of each parent, with a limit and a moving bound': {
    loop: ({ orders }) =>
      each(IDS, (id) =>
        orders
          .createQueryBuilder('o')
          .where('o.total > :least AND o.userId = :id', { id, least: id - 1 })
          .orderBy('o.id', 'DESC')
          .limit(1)
          .offset(1)
          .getMany(),
      ),
    hint: 'No simple change is safe',
    fixed: ordersAtOnce,
  },
  'a count for each row': {
    loop: ({ orders }) => each(IDS, (userId) => orders.countBy({ userId })),
    hint: ".groupBy('Order.userId')",
    fixed: ({ orders }) =>
      orders
        .createQueryBuilder('o')
        .select(['o.userId', 'COUNT(*)'])
        .where({ userId: In(IDS) })
        .groupBy('o.userId')
        .getRawMany(),
  },
  'raw SQL with one array for its parameters': {
    loop: ({ dataSource, driver }) => {
      const sql = `SELECT * FROM users WHERE id = ${placeholder(driver)}`;
      const parameters = [];
      return each(IDS, (id) => dataSource.query(sql, Object.assign(parameters, [id])));
    },
    hint: '`id IN (${placeholders})`',
    fixed: ({ dataSource }) => dataSource.query(`SELECT * FROM users WHERE id IN (${IDS})`),
  },
  'raw SQL with its values written in': {
    loop: ({ dataSource }) =>
      each(IDS, (n) => dataSource.query(`SELECT * FROM notes WHERE text = 'note ${n}'`)),
    hint: '`text IN (${placeholders})`',
    fixed: ({ dataSource }) =>
      dataSource.query("SELECT * FROM notes WHERE text IN ('note 1', 'note 2')"),
  },
  'a list of one': {
    loop: ({ users }) => each(IDS, (id) => users.findBy({ id: In([id]) })),
    hint: 'where: { id: In(ids) }',
    fixed: usersAtOnce,
  },
  'a read before each write, in a transaction': {
    loop: ({ dataSource }) =>
      dataSource.transaction((manager) =>
        each(IDS, async (id) => {
          await manager.findOneBy(Order, { id });
          await manager.update(Order, id, { total: 1 });
        }),
      ),
    hint: 'The loop also writes',
    fixed: ({ orders }) =>
      each(orders.findBy({ id: In(IDS) }), ({ id }) => orders.update(id, { total: 1 })),
  },
  'active record': {
    loop: () => each(IDS, (id) => Note.findOneBy({ id })),
    hint: 'Fetch all the Note rows before the loop',
    fixed: () => Note.findBy({ id: In(IDS) }),
  },
  'the same query again and again': {
    loop: ({ dataSource }) => each(range(20), () => dataSource.manager.findOneBy(User, { id: 1 })),
    hint: 'Run it once and reuse its result',
    fixed: async ({ users }) => {
      const user = users.findOneBy({ id: 1 });
      await each(range(20), () => user);
    },
    count: 20,
  },
  'the same query between writes to another table': {
    loop: ({ dataSource, orders }) =>
      each(range(20), async (total) => {
        await dataSource.manager.find(Tag);
        await orders.update(1, { total });
      }),
    hint: 'Run it once and reuse its result',
    fixed: async ({ dataSource, orders }) => {
      await dataSource.manager.find(Tag);
      await each(range(20), (total) => orders.update(1, { total }));
    },
    count: 20,
  },
};

onEachDriver((driver) => {
  it.each(Object.keys(LOOPS))(
    'warns once of %s, and not once the hint is followed',
    async (name) => {
      const { loop, hint, fixed, count = 6 } = LOOPS[name];
      const shop = {
        ...(await openShop(driver, { logger: { nPlusOne: { repeatAfterMs: 0 } } })),
        driver,
      };
      await runWithContext({}, () => loop(shop));
      expect(shop.linesOf('n+1 queries')).toMatchObject([
        {
          count,
          hint: expect.stringContaining(hint),
          caller: expect.stringContaining('n-plus-one.spec.ts'),
        },
      ]);

      shop.clear();
      await runWithContext({}, () => fixed(shop));
      expect(shop.linesOf('query')).not.toEqual([]);
      expect(shop.linesOf('n+1 queries')).toEqual([]);
    },
  );

  it('names the line of code, the request and the fix when the unit ends, and no value', async () => {
    const { orders, linesOf } = await openShop(driver);
    const caller = here(2);
    await runWithContext({ requestId: 'list-page' }, async () => {
      for (const id of IDS) await orders.findBy({ userId: 7700 + id });
      expect(linesOf('n+1 queries')).toEqual([]);
    });
    const [{ sql, fingerprint }] = linesOf('query');
    expect(sql).not.toContain('770');
    expect(linesOf('n+1 queries')).toEqual([
      {
        dbUnitId: expect.any(String),
        findingId: expect.stringMatching(/^[0-9a-f]{16}$/),
        level: 'warn',
        message: 'n+1 queries',
        finding: 'nPlusOne',
        dbTimeMs: expect.closeTo(linesOf('query').reduce((sum, line) => sum + line.durationMs, 0)),
        sql,
        table: 'orders',
        fingerprint,
        count: 6,
        hint: ORDERS_BY_KEY_HINT,
        suppressed: 0,
        caller,
        requestId: 'list-page',
      },
    ]);
  });
});
