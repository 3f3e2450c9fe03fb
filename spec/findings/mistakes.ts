// One way to make each kind of mistake, with the default thresholds. None changes what the next finds.
import { EntitySchema } from 'typeorm';
import { runJob } from 'typeorm-tracing';
import { numbers } from '../plans/support';
import { errorOf, range, Tag, User } from '../support';
import { addOrders, addTags } from './findings-of';
import { idle } from './idle';

export const Page = new EntitySchema<any>({
  name: 'Page',
  columns: {
    id: { type: 'int', primary: true, generated: true },
    slug: { type: 'varchar', unique: true },
    views: { type: 'int', default: 0 },
    version: { type: 'int', version: true },
  },
});

export async function prepare(shop) {
  await addOrders(shop, 1, 25);
  await addTags(shop, 1, 20);
  await shop.dataSource.query(`INSERT INTO notes (text) SELECT 'more' FROM ${numbers(10)}`);
  await shop.dataSource.manager.insert(Page, { slug: 'home' });
}

let serial = 0;
const builder = ({ users }) => users.createQueryBuilder('u');

export const ANYWHERE = {
  nPlusOne: ({ orders }) => Promise.all(range(6).map((userId) => orders.countBy({ userId }))),
  async writeLoop({ dataSource }) {
    for (const id of range(10)) await dataSource.manager.update(Tag, id + 1, { label: 'same' });
  },
  joinExplosion: ({ users }) => users.find({ relations: { orders: true, tags: true } }),
  limitedJoin: (shop) => builder(shop).leftJoinAndSelect('u.orders', 'o').limit(4).getMany(),
  unboundedRead: ({ notes }) => notes.find(),
  droppedCondition: ({ users }) => users.findOneBy({ id: undefined }),
  shortPage: (shop) =>
    builder(shop).leftJoinAndSelect('u.orders', 'o').orderBy('o.total').take(4).getMany(),
  reusedParameter: (shop) =>
    builder(shop).where('u.id > :id', { id: 1 }).andWhere('u.id < :id', { id: 4 }).getMany(),
  replacedWhere: (shop) => builder(shop).where('u.id > 1').where('u.id < 4').getMany(),
  looseOr: (shop) => builder(shop).where('u.id = 1 OR u.id = 2').andWhere('u.id < 4').getMany(),
};

/** These open transactions or change rows, so they run one at a time. */
export const ALONE = {
  async lostUpdate({ dataSource: { manager } }) {
    const page = await manager.findOneBy(Page, { slug: 'home' });
    await manager.update(Page, page.id, { views: page.views + 1 });
    await manager.save(Page, page);
  },
  async unlinkedRows(shop) {
    const tags = shop.users.createQueryBuilder().relation('tags').of(2);
    await tags.addAndRemove([1, 2], [1, 2]);
    const user = await builder(shop)
      .leftJoinAndSelect('u.tags', 't', 't.id = 1')
      .where('u.id = 2')
      .getOne();
    await shop.users.save(user);
  },
  wrongIds: ({ dataSource }) =>
    dataSource
      .createQueryBuilder()
      .insert()
      .into(Page)
      .values([{ slug: 'home' }, { slug: `page ${serial++}` }])
      .orIgnore()
      .execute(),
  async lateQuery({ dataSource }) {
    let late, resume;
    await dataSource.transaction(async (manager) => {
      late = new Promise((resolve) => (resume = resolve)).then(() =>
        manager.update(User, 1, { name: 'late' }),
      );
    });
    resume();
    await late.catch(() => {});
  },
  async recreatedColumn({ dataSource }) {
    const runner = dataSource.createQueryRunner();
    await runner.query('ALTER TABLE users DROP COLUMN password');
    await runner.query('ALTER TABLE users ADD password varchar(99)');
    await runner.release();
  },
};

export const ON_SQLITE = {
  sharedTransaction: ({ dataSource, users }) =>
    errorOf(
      dataSource.transaction(async () => {
        await runJob('other', () => users.update(1, { name: 'lost' }));
        throw new Error('no');
      }),
    ),
};

export const ON_SERVER = {
  escapedTransaction: ({ dataSource, users }) =>
    dataSource.transaction(() => users.update(1, { name: 'outside' })),
  /** It gives `idleTransaction` and `poolExhausted` too. The pool has two connections. */
  async lockWait({ dataSource, users }) {
    const waiting = [];
    await dataSource.transaction(async (manager) => {
      await manager.update(User, 1, { name: 'first' });
      waiting.push(runJob('write', () => users.update(1, { name: 'second' })));
      waiting.push(runJob('write', () => users.update(1, { name: 'third' })));
      await idle(1200);
    });
    await Promise.all(waiting);
  },
};
