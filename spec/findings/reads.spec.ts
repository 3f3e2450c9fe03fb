import { Between, EntitySchema, In, IsNull, LessThan, MoreThan, Not } from 'typeorm';
import { anyDriver, here, Note, onEachDriver, openShop, range, release, User } from '../support';
import { addOrders, addTags, findingsOf } from './findings-of';

const BOTH = { orders: true, tags: true };
const ids = (rows) => rows.map(({ id }) => id).sort((a, b) => a - b);
const outline = ({ id, orders, tags }) => ({ id, orders: ids(orders), tags: ids(tags) });

/** The label of each case that has a finding. */
async function alarmsOf(cases: Record<string, () => unknown>) {
  const alarms = [];
  for (const [label, run] of Object.entries(cases))
    for (const { kind } of await findingsOf(run)) alarms.push(`${label}: ${kind}`);
  return alarms;
}

onEachDriver((driver) => {
  describe('joinExplosion', () => {
    async function openCrowded() {
      const shop = await openShop(driver);
      await addOrders(shop, 1, 23);
      await addTags(shop, 1, 20);
      return shop;
    }

    it("names the relations of a find, and relationLoadStrategy: 'query' gives the same entity", async () => {
      const { users, linesOf } = await openCrowded();
      const joined = await users.findOne({ where: { id: 1 }, relations: BOTH });
      expect(linesOf('join explosion')).toMatchObject([
        {
          level: 'warn',
          finding: 'joinExplosion',
          caller: here(-5),
          entity: 'User',
          relations: ['orders', 'tags'],
          rows: 500,
          entities: 1,
          dbTimeMs: expect.any(Number),
          sql: expect.not.stringContaining('DISTINCT'),
          hint: expect.stringContaining("`relationLoadStrategy: 'query'`, so that orders and tags"),
        },
      ]);
      let apart;
      const options = { where: { id: 1 }, relations: BOTH, relationLoadStrategy: 'query' as const };
      expect(await findingsOf(async () => (apart = await users.findOne(options)))).toEqual([]);
      expect(outline(apart)).toEqual(outline(joined));
    });

    it('tells a builder to read one of them apart, also where it maps the join', async () => {
      const { users, orders } = await openCrowded();
      const withTags = () => users.createQueryBuilder('u').leftJoinAndSelect('u.tags', 't');
      let joined;
      expect(
        await findingsOf(async () => {
          [joined] = await withTags()
            .leftJoinAndSelect('u.orders', 'o')
            .where('u.id = 1')
            .getMany();
          await withTags().leftJoinAndMapMany('u.bought', 'u.orders', 'o').getManyAndCount();
        }),
      ).toMatchObject([
        {
          kind: 'joinExplosion',
          hint: expect.stringContaining("Remove the join of `'o'`"),
        },
        { kind: 'joinExplosion', relations: ['tags', 'bought'], entities: 6 },
      ]);
      let apart;
      const followHint = async () => {
        [apart] = await withTags().where('u.id = 1').getMany();
        apart.orders = await orders.findBy({ userId: In([apart.id]) });
      };
      expect(await findingsOf(followHint)).toEqual([]);
      expect(outline(apart)).toEqual(outline(joined));
    });

    it('leaves alone the joins whose rows do not multiply', async () => {
      const shop = await openCrowded();
      await addOrders(shop, 2, 600);
      await addTags(shop, 2, 2);
      const { users, orders } = shop;
      const first = () => users.createQueryBuilder('u').where('u.id = 1');
      expect(
        await alarmsOf({
          'one large relation': () => users.find({ relations: { orders: true } }),
          'a chain': () => users.find({ relations: { orders: { items: true } } }),
          'to-one relations': () => orders.find({ relations: { user: true, items: true } }),
          'two rows for each object': () => users.find({ where: { id: 2 }, relations: BOTH }),
          'few rows': () => users.find({ where: { id: 3 }, relations: BOTH }),
          'a join that only filters': () =>
            first().leftJoinAndSelect('u.orders', 'o').innerJoin('u.tags', 't').getMany(),
          'raw rows': () =>
            first()
              .leftJoinAndSelect('u.orders', 'o')
              .leftJoinAndSelect('u.tags', 't')
              .getRawMany(),
        }),
      ).toEqual([]);
    });
  });

  describe('limitedJoin', () => {
    const withOrders = ({ users }) =>
      users.createQueryBuilder('u').leftJoinAndSelect('u.orders', 'o').orderBy('u.id');

    it('names the relation, and take() gives the entities that were meant', async () => {
      const shop = await openShop(driver);
      expect(await withOrders(shop).limit(3).getMany()).toHaveLength(2);
      expect(shop.linesOf('limit cuts a join')).toMatchObject([
        {
          finding: 'limitedJoin',
          caller: here(-4),
          entity: 'User',
          relations: ['orders'],
          dbTimeMs: expect.any(Number),
          hint: expect.stringContaining('Use `.take(limit).skip(offset)`'),
        },
      ]);
      let page;
      expect(
        await findingsOf(async () => (page = await withOrders(shop).take(3).getMany())),
      ).toEqual([]);
      expect(page.map(({ orders }) => orders.length)).toEqual([2, 2, 2]);
    });

    it('leaves alone a limit that cuts nothing', async () => {
      const shop = await openShop(driver);
      const { users, orders } = shop;
      const order = () => orders.createQueryBuilder('o');
      expect(
        await alarmsOf({
          'take with joins': () => users.findAndCount({ relations: BOTH, take: 2, skip: 1 }),
          'a limit that is not reached': () => withOrders(shop).limit(100).getMany(),
          'a to-one join': () => order().leftJoinAndSelect('o.user', 'u').limit(3).getMany(),
          'one row for each': () => order().leftJoinAndSelect('o.items', 'i').limit(3).getMany(),
          'raw rows': () => withOrders(shop).limit(3).getRawMany(),
          'no join': () => order().limit(3).getMany(),
        }),
      ).toEqual([]);
    });
  });

  describe('unboundedRead', () => {
    it('names a read of 1,000 entities, and pages give the same rows', async () => {
      const shop = await openShop(driver);
      const { orders, linesOf } = shop;
      await addOrders(shop, 1, 987);
      await orders.find();
      expect(linesOf('unbounded read')).toEqual([]);
      await addOrders(shop, 1, 1);
      const all = await orders.find();
      expect(linesOf('unbounded read')).toMatchObject([
        {
          finding: 'unboundedRead',
          caller: here(-4),
          entity: 'Order',
          entities: 1000,
          dbTimeMs: expect.any(Number),
          hint: expect.stringContaining("`take: 100, skip, order: { id: 'ASC' }`"),
        },
      ]);
      const paged = [];
      const followHint = async () => {
        for (const page of range(10))
          paged.push(...(await orders.find({ take: 100, skip: page * 100, order: { id: 'ASC' } })));
      };
      expect(await findingsOf(followHint)).toEqual([]);
      expect(ids(paged)).toEqual(ids(all));
    });

    it('sees every way to read entities, and a list of states is no list of keys', async () => {
      const logger = { findings: { unboundedRead: { rows: 5 } } };
      const { dataSource, users, orders } = await openShop(driver, { logger });
      Note.useDataSource(dataSource);
      const found = await findingsOf(async () => {
        await dataSource.manager.findAndCount(User);
        await Note.find();
        await orders.findBy({ total: In([10, 20, 30, 40, 50]) });
        await orders.findBy({ id: MoreThan(2) });
        await users.createQueryBuilder('u').getMany();
        await users.createQueryBuilder('u').getOne();
      });
      expect(found.map(({ entities }) => entities)).toEqual([6, 6, 5, 10, 6, 6]);
      expect(found[4].hint).toContain("`.take(take ?? 100).skip(skip)`. Add `.addOrderBy('u.id'");
      expect(found[5].hint).toContain('Add `.limit(1)`');
      expect(await findingsOf(() => users.createQueryBuilder('u').limit(1).getOne())).toEqual([]);
    });

    it('leaves alone a read that says how much it wants, and the loading of a relation', async () => {
      const shop = await openShop(driver, {
        logger: { findings: { unboundedRead: { rows: 10 } } },
      });
      await addOrders(shop, 1, 30);
      await addTags(shop, 1, 12);
      const { dataSource, users, orders } = shop;
      const related = (name) => dataSource.createQueryBuilder().relation(User, name).of(1);
      const all = await orders.find({ take: 100 });
      expect(
        await alarmsOf({
          take: () => orders.find({ take: 20 }),
          limit: () => orders.createQueryBuilder('o').limit(20).getMany(),
          'primary keys': () => orders.findBy({ id: In(range(15)) }),
          'foreign keys': () => orders.findBy({ userId: In([1, 2]) }),
          'keys of a relation': () => orders.findBy({ user: { id: In([1, 2]) } }),
          'a list of conditions': () => orders.findBy(range(25).map((id) => ({ id }))),
          'a batch by range': () => orders.findBy({ id: Between(1, 30) }),
          'a batch by two bounds': () =>
            orders.createQueryBuilder('o').where('o.id >= 1 AND o.id < 30').getMany(),
          'few that match': () => orders.findBy({ id: LessThan(5) }),
          'a joined relation': () => users.find({ relations: { orders: true } }),
          'a relation by query': () =>
            users.find({ relations: BOTH, relationLoadStrategy: 'query' }),
          loadMany: () => Promise.all([related('orders').loadMany(), related('tags').loadMany()]),
          'what save reads first': () => orders.save(all),
          'raw rows': () => orders.createQueryBuilder('o').getRawMany(),
        }),
      ).toEqual([]);
    });
  });

  describe('droppedCondition', () => {
    // TypeORM 1.x throws unless it is told not to.
    const lenient = { invalidWhereValuesBehavior: { undefined: 'ignore', null: 'ignore' } };
    const openLenient = () => openShop(driver, { dataSource: release === '1' ? lenient : {} });

    it('names the property of a read that returns somebody else, and the check returns nobody', async () => {
      const { users, linesOf } = await openLenient();
      expect(await users.findOneBy({ id: undefined })).not.toBeNull();
      expect(linesOf('condition dropped')).toMatchObject([
        {
          finding: 'droppedCondition',
          caller: here(-4),
          entity: 'User',
          property: 'id',
          dbTimeMs: expect.any(Number),
          hint: expect.stringContaining('if (id == null) return null'),
        },
      ]);
      const checked = async (id) => (id == null ? null : users.findOneBy({ id }));
      expect(await findingsOf(async () => expect(await checked(undefined)).toBeNull())).toEqual([]);
    });

    it('offers IsNull() for a null, which finds the row that has none', async () => {
      const { users } = await openLenient();
      await users.update(4, { name: null });
      const [{ hint }] = await findingsOf(() => users.findOneBy({ name: null }));
      expect(hint).toContain('`{ name: IsNull() }`');
      const followHint = async () =>
        expect(await users.findOneBy({ name: IsNull() })).toMatchObject({ id: 4 });
      expect(await findingsOf(followHint)).toEqual([]);
    });

    it('sees a lost key beside a filter, under an order, in a relation and in a builder', async () => {
      const { users, orders } = await openLenient();
      const found = await findingsOf(async () => {
        await users.findOneBy({ email: undefined, name: 'User 1' });
        await users.findOneByOrFail({ email: undefined, id: Not(1) });
        await users.findOne({ where: { id: undefined }, order: { id: 'ASC' }, relations: BOTH });
        await users.findOneBy([{ name: 'User 1', email: undefined }, { id: 2 }]);
        await orders.findOneBy({ user: { id: undefined } });
        await users
          .createQueryBuilder()
          .setFindOptions({ where: { id: undefined } })
          .getOne();
      });
      expect(found.map(({ property }) => property).join()).toBe('email,email,id,email,user.id,id');
    });

    it('sees a unique key that was the only condition of an exists or a list', async () => {
      const { users, linesOf } = await openLenient();
      expect(await users.existsBy({ email: undefined })).toBe(true);
      expect(await users.findBy({ email: undefined })).toHaveLength(6);
      const line = { entity: 'User', property: 'email', dbTimeMs: expect.any(Number) };
      expect(linesOf('condition dropped')).toMatchObject([
        { ...line, caller: here(-4) },
        { ...line, caller: here(-4) },
      ]);
    });

    it("sees a lost id beside the row's owner", async () => {
      const { orders } = await openLenient();
      expect(await findingsOf(() => orders.findOneBy({ id: undefined, userId: 1 }))).toMatchObject([
        { kind: 'droppedCondition', property: 'id' },
      ]);
    });

    it('leaves optional filters alone', async () => {
      const { users, orders } = await openLenient();
      const user = await users.findOneBy({ id: 1 });
      expect(
        await alarmsOf({
          'a list': () => users.findBy({ name: undefined }),
          'a count': () => users.countBy({ name: undefined }),
          'a count beside a list': () => users.countBy({ email: undefined }),
          'a page': () => users.find({ where: { email: undefined }, take: 5 }),
          'a sorted list': () => users.find({ where: { email: undefined }, order: { id: 'ASC' } }),
          'a list with two filters': () => users.findBy({ email: undefined, name: undefined }),
          'an exists with a filter': () => users.existsBy({ name: undefined }),
          'a check for duplicates': () =>
            users.findOne({ where: { name: 'User 1', id: undefined } }),
          'the same with exists': () => users.existsBy({ name: 'User 1', id: undefined }),
          'the latest, with a unique filter': () =>
            users.findOne({ where: { name: 'User 1', email: undefined }, order: { id: 'DESC' } }),
          'beside a key': () => users.findOneBy({ id: 1, name: undefined }),
          'one key of two': () => users.findOneBy({ id: undefined, email: 'user1@example.com' }),
          'beside a filter': () => orders.findOneBy({ userId: 1, total: undefined }),
          'the latest': () =>
            orders.findOne({ where: { userId: undefined }, order: { id: 'DESC' } }),
          'an empty branch': () => users.findOneBy([{ id: undefined }, { name: 'User 2' }]),
          'an entity with empty columns': () => orders.findOneBy({ user }),
          "beside a builder's condition": () =>
            users
              .createQueryBuilder('u')
              .setFindOptions({ where: { name: undefined } })
              .andWhere('u.id = 1')
              .getOne(),
        }),
      ).toEqual([]);
    });

    if (release !== 'oldest') {
      it('is silent where TypeORM looks for NULL, or throws', async () => {
        const invalidWhereValuesBehavior = { null: 'sql-null', undefined: 'throw' };
        const { users } = await openShop(driver, { dataSource: { invalidWhereValuesBehavior } });
        expect(
          await alarmsOf({
            null: () => users.findOneBy({ email: null }),
            undefined: () =>
              expect(users.findOneBy({ id: undefined })).rejects.toThrow('Undefined'),
          }),
        ).toEqual([]);
      });
    }
  });
});

describe('entities of other shapes', () => {
  const key = { type: Number, primary: true };
  const toShelf = (inverseSide) => ({
    shelf: { type: 'many-to-one', target: 'Shelf', inverseSide },
  });
  const toMany = (target, more) => ({ type: 'one-to-many', target, inverseSide: 'shelf', ...more });
  const entities = [
    {
      name: 'Shelf',
      columns: { room: key, place: key },
      relations: {
        books: toMany('Book', { eager: true }),
        maps: toMany('Map', { eager: true }),
        boxes: toMany('Box', { lazy: true }),
      },
    },
    { name: 'Book', columns: { id: key }, relations: toShelf('books') },
    { name: 'Map', columns: { id: key }, relations: toShelf('maps') },
    { name: 'Box', columns: { id: key }, relations: toShelf('boxes') },
  ].map((options) => new EntitySchema<any>(options as any));
  const shelf = { room: 1, place: 1 };

  async function openShelves() {
    const { dataSource } = await openShop(anyDriver, {
      logger: { findings: { unboundedRead: { rows: 10 } } },
      dataSource: {
        entities,
        synchronize: true,
        invalidWhereValuesBehavior: { undefined: 'ignore' },
      },
    });
    await dataSource.manager.insert('Shelf', shelf);
    for (const name of ['Book', 'Map', 'Box'])
      await dataSource.manager.insert(
        name,
        range(25).map((id) => ({ id: id + 1, shelf })),
      );
    return dataSource.getRepository<any>('Shelf');
  }

  it('tells how to keep eager relations out of the join', async () => {
    const shelves = await openShelves();
    const [{ hint }] = await findingsOf(() => shelves.find({ relationLoadStrategy: 'join' }));
    const listed = ', loadEagerRelations: false, relations: { books: true, maps: true }';
    expect(hint).toContain(`\`relationLoadStrategy: 'query'${release === '1' ? '' : listed}\``);
    const followHint = async () => {
      const [{ books, maps }] = await shelves.find({
        relationLoadStrategy: 'query',
        loadEagerRelations: false,
        relations: { books: true, maps: true },
      });
      expect([books.length, maps.length]).toEqual([25, 25]);
    };
    expect(await findingsOf(followHint)).toEqual([]);
  });

  it("gives no builder's code for a method of a tree", async () => {
    const tree = new EntitySchema<any>({
      name: 'Folder',
      columns: { id: key },
      relations: { parent: { type: 'many-to-one', target: 'Folder', treeParent: true } },
      trees: [{ type: 'materialized-path' }],
    } as any);
    const { dataSource } = await openShop(anyDriver, {
      logger: { findings: { unboundedRead: { rows: 2 } } },
      dataSource: { entities: [tree], synchronize: true },
    });
    const folders = dataSource.getTreeRepository<any>('Folder');
    await folders.insert([{ id: 1 }, { id: 2 }]);
    expect(await findingsOf(() => folders.findRoots())).toMatchObject([
      { kind: 'unboundedRead', hint: expect.stringContaining('No ready change') },
    ]);
  });

  it('knows a lazy relation by a composite key, and such a key that has lost a part', async () => {
    const shelves = await openShelves();
    const read = (where) => shelves.findOne({ where, loadEagerRelations: false });
    const loadLazily = async () => expect(await (await read(shelf)).boxes).toHaveLength(25);
    expect(await findingsOf(loadLazily)).toEqual([]);
    expect(await findingsOf(() => read({ room: 1, place: undefined }))).toMatchObject([
      { kind: 'droppedCondition', property: 'place' },
    ]);
  });
});
