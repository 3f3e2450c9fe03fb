import { performance } from 'node:perf_hooks';
import { Between, In, MoreThan, Not } from 'typeorm';
import { runWithContext } from 'typeorm-tracing';
import {
  errorOf,
  isMysqlFamily,
  onEachDriver,
  onEachServer,
  openShop,
  Order,
  placeholder,
  range,
  sleep,
  until,
  User,
} from '../support';

const IDS = [1, 2, 3, 4, 5, 6];

const newUsers = () =>
  range(8).map((n) => ({
    email: `new${n}@example.com`,
    orders: [{ total: n, items: [{ sku: 'a' }] }],
  }));

/** A short sleep in which the event loop idles. After a stall, a timer is due without that. */
function pause() {
  const { idleTime } = performance.nodeTiming;
  return until(() => performance.nodeTiming.idleTime > idleTime);
}

const settle = (table, id) => `UPDATE ${table} SET total = 0 WHERE id = ${id}`;

function inSchema({ dataSource, driver }) {
  if (isMysqlFamily(driver)) return `${dataSource.driver.database}.orders`;
  return driver === 'postgres' ? 'public.orders' : 'main.orders';
}

async function drain({ dataSource }, table, finish) {
  const next = () => dataSource.query(`SELECT id FROM ${table} WHERE total > 0 LIMIT 1`);
  for (let [row] = await next(); row; [row] = await next()) await finish(row.id);
}

const LOOK_ALIKES: Record<string, (shop) => Promise<unknown>> = {
  'a chunked save': ({ users }) =>
    users.save(
      IDS.map((id) => ({ id, name: 'renamed' })),
      { chunk: 1 },
    ),
  'a cascading save': ({ users }) => users.save(newUsers()),
  'a save for each row, with the SELECT inside it': async ({ users }) => {
    for (const id of IDS) await users.save({ id, name: 'renamed' });
  },
  'a chunked remove': async ({ orders }) => orders.remove(await orders.find(), { chunk: 1 }),
  "relationLoadStrategy: 'query'": ({ users }) =>
    users.find({
      relations: { orders: { items: true, user: true }, tags: true },
      relationLoadStrategy: 'query',
    }),
  'polling while the unit does other work': async ({ users, orders }) => {
    let isDone = false;
    const working = (async () => {
      while (!isDone) await orders.update(1, { total: 1 }).then(() => new Promise(setImmediate));
    })();
    for (let turn = 0; turn < 7; turn += 1) await users.findOneBy({ id: 1 }).then(() => sleep(60));
    isDone = true;
    await working;
  },
  'picking at random': async ({ users, driver }) => {
    const random = isMysqlFamily(driver) ? 'RAND()' : 'RANDOM()';
    for (let turn = 0; turn < 8; turn += 1)
      await users.createQueryBuilder().orderBy(random).limit(1).getOne();
  },
  'reading again after a write to a joined table': async ({ users, orders }) => {
    for (const total of IDS) {
      await users.find({ where: { id: 1 }, relations: { orders: true } });
      await orders.update(1, { total });
    }
  },
  'leaving out one key after another': async ({ users }) => {
    for (const id of IDS) await users.findBy({ id: Not(In([id])) });
  },
  'paging by offset': async ({ orders }) => {
    for (const skip of range(12)) await orders.find({ order: { id: 'ASC' }, skip, take: 1 });
  },
  'paging by offset with a join and a fixed key': async ({ orders }) => {
    for (const skip of range(8))
      await orders.findAndCount({
        where: { userId: 1 },
        relations: { items: true },
        skip,
        take: 1,
      });
  },
  'paging by an offset that is a parameter': async ({ dataSource, driver }) => {
    const sql = `SELECT * FROM orders ORDER BY id LIMIT 1 OFFSET ${placeholder(driver)}`;
    const parameters = [0];
    for (; parameters[0] < 12; parameters[0] += 1) await dataSource.query(sql, parameters);
  },
  'paging by key': async ({ orders }) => {
    for (const id of range(12))
      await orders.find({ where: { id: MoreThan(id) }, order: { id: 'ASC' }, take: 1 });
  },
  'paging by a cursor of two columns': async ({ orders }) => {
    for (const id of range(12)) {
      await orders
        .createQueryBuilder('o')
        .where('o.total > :total OR (o.total = :total AND o.id > :id)', { total: id * 10, id })
        .limit(1)
        .getMany();
    }
  },
  'paging by a row value': async ({ dataSource }) => {
    for (const id of range(12))
      await dataSource.query(
        `SELECT * FROM orders WHERE (total, id) > (${id * 10}, ${id}) LIMIT 1`,
      );
  },
  'paging by a cursor that may be null': async ({ dataSource }) => {
    for (const id of range(12))
      await dataSource.query(`SELECT * FROM orders WHERE ${id} IS NULL OR id > ${id} LIMIT 1`);
  },
  'paging by a bound that a subquery looks up': async ({ dataSource }) => {
    for (const id of range(12)) {
      const last = (column) => `(SELECT ${column} FROM orders WHERE id = ${id})`;
      await dataSource.query(`SELECT * FROM orders WHERE total > ${last('total')} LIMIT 1`);
      await dataSource.query(`SELECT * FROM orders WHERE ${last('total')} < total LIMIT 1`);
      await dataSource.query(`SELECT * FROM orders WHERE (total, id) > ${last('total, id')}`);
    }
  },
  'paging by a cursor of two columns that subqueries look up': async ({ dataSource }) => {
    for (const id of range(12)) {
      const last = (as) => `(SELECT ${as}.total FROM orders ${as} WHERE ${as}.id = ${id})`;
      await dataSource.query(
        `SELECT * FROM orders o WHERE o.total > ${last('a')} OR (o.total = ${last('b')} AND o.id > ${id})`,
      );
    }
  },
  'paging by a cursor that is a joined row': async ({ dataSource }) => {
    for (const id of range(12))
      await dataSource.query(
        `SELECT o.* FROM orders o JOIN orders c ON c.id = ${id} WHERE o.total > c.total LIMIT 1`,
      );
  },
  'polling three keys in turn': async ({ orders }) => {
    for (let turn = 0; turn < 4; turn += 1) {
      for (const id of [1, 2, 3]) await orders.findOneBy({ id });
      await pause();
    }
  },
  'paging by ranges': async ({ orders }) => {
    for (const id of range(12)) await orders.findBy({ id: Between(id, id + 1) });
  },
  'batches of keys, the last of them short': async ({ orders }) => {
    for (const id of IDS) await orders.findBy({ id: In([id * 2 - 1, id * 2]) });
    await orders.findBy({ id: In([13]) });
  },
  'batches of keys, some of which hold only one': async ({ orders }) => {
    for (const [turn, size] of [3, 1, 1, 1, 1, 2, 1, 3, 2, 1, 2, 3, 2, 2, 3].entries())
      await orders.findBy({ id: In(range(size).map((n) => turn * 3 + n)) });
  },
  'batches of composite keys': async ({ orders }) => {
    for (const userId of IDS)
      await orders.findBy([userId * 2 - 1, userId * 2].map((id) => ({ userId, id })));
  },
  'batches of keys under one parent each': async ({ orders }) => {
    for (const userId of IDS) await orders.findBy({ userId, id: In([userId * 2 - 1, userId * 2]) });
  },
  'batches of conditions': async ({ orders }) => {
    for (const id of IDS) await orders.findBy([{ id: id * 2 - 1 }, { id: id * 2 }]);
  },
  polling: async ({ orders }) => {
    for (let turn = 0; turn < 7; turn += 1) {
      await orders.findOneBy({ id: 1 });
      await pause();
    }
  },
  'polling while other requests keep the event loop busy': async ({ orders }) => {
    let other = setImmediate(function spin() {
      other = setImmediate(spin);
    });
    try {
      for (let turn = 0; turn < 12; turn += 1) {
        await orders.findOneBy({ id: 1 });
        await sleep(20);
      }
    } finally {
      clearImmediate(other);
    }
  },
  'polling two tables': async ({ orders, users }) => {
    for (let turn = 0; turn < 7; turn += 1) {
      await orders.count();
      await users.count();
      await pause();
    }
  },
  'draining a queue': async ({ orders }) => {
    const next = () => orders.findOne({ where: { total: MoreThan(0) }, order: { id: 'ASC' } });
    for (let order = await next(); order; order = await next())
      await orders.update(order.id, { total: 0 });
  },
  'draining a queue that only a subquery reads': async ({ users, orders }) => {
    const next = users
      .createQueryBuilder('u')
      .where((query) => {
        const owing = query.subQuery().select('o.userId').from(Order, 'o').where('o.total > 0');
        return `u.id IN ${owing.getQuery()}`;
      })
      .limit(1);
    for (let user = await next.getOne(); user; user = await next.getOne())
      await orders.update({ userId: user.id }, { total: 0 });
  },
  'draining a queue whose schema only the write names': (shop) =>
    drain(shop, 'orders', (id) => shop.dataSource.query(settle(inSchema(shop), id))),
  'draining a queue whose schema only the read names': (shop) =>
    drain(shop, inSchema(shop), (id) => shop.orders.update(id, { total: 0 })),
  'draining a queue through a view': async (shop) => {
    await shop.dataSource.query('CREATE VIEW pending AS SELECT id, total FROM orders');
    await drain(shop, 'pending', (id) => shop.orders.update(id, { total: 0 }));
  },
  'draining a queue by a delete that cascades': (shop) =>
    drain(shop, 'orders', (id) => shop.users.delete(Math.ceil(id / 2))),
  'retries of a failing read': async ({ dataSource }) => {
    for (const id of IDS) await errorOf(dataSource.query(`SELECT * FROM missing WHERE id = ${id}`));
  },
  'retries of a transaction': async ({ dataSource }) => {
    const attempt = async (manager) => {
      await manager.findOneBy(Order, { id: 1 });
      throw new Error('conflict');
    };
    for (let turn = 0; turn < 7; turn += 1) await errorOf(dataSource.transaction(attempt));
  },
  'reads of no table': async ({ dataSource }) => {
    for (const id of IDS) await dataSource.query(`SELECT abs(${id})`);
  },
  'one query from several lines': async ({ users }) => {
    await users.findOneBy({ id: 1 });
    await users.findOneBy({ id: 2 });
    await users.findOneBy({ id: 3 });
    await users.findOneBy({ id: 4 });
    await users.findOneBy({ id: 5 });
    await users.findOneBy({ id: 6 });
  },
  'a loop below the threshold': async ({ users }) => {
    for (const id of [1, 2, 3, 4]) await users.findOneBy({ id });
    await users.count();
  },
  'one query in separate requests': ({ users }) =>
    Promise.all(IDS.map((id) => runWithContext({}, () => users.findOneBy({ id })))),
  'a migration': async ({ dataSource }) => {
    class Backfill1700000000000 {
      async up({ manager }) {
        for (const id of IDS) await manager.findOneBy(User, { id });
      }
    }
    dataSource.migrations.push(new Backfill1700000000000());
    expect(await dataSource.runMigrations()).toHaveLength(1);
  },
  synchronize: async ({ dataSource }) => {
    for (let turn = 0; turn < 2; turn += 1) await dataSource.synchronize();
  },
};

onEachDriver((driver) => {
  it.each(Object.keys(LOOK_ALIKES))('does not take %s for N+1 queries', async (name) => {
    const shop = await openShop(driver);
    await runWithContext({}, () => LOOK_ALIKES[name]({ ...shop, driver }));
    expect(shop.lines.filter(({ fingerprint }) => fingerprint).length).toBeGreaterThanOrEqual(5);
    expect(shop.linesOf('n+1 queries')).toEqual([]);
  });
});

onEachDriver(
  (driver) => {
    it('takes an array of several keys for a batch, and an array of one for a lookup', async () => {
      const { dataSource, linesOf } = await openShop(driver);
      const load = (ids) => dataSource.query('SELECT * FROM orders WHERE id = ANY($1)', [ids]);
      await runWithContext({}, () => Promise.all(IDS.map((id) => load([id, id + 6]))));
      expect(linesOf('n+1 queries')).toEqual([]);
      await runWithContext({}, () => Promise.all(IDS.map((id) => load([id]))));
      expect(linesOf('n+1 queries')).toHaveLength(1);
    });
  },
  ['postgres'],
);

onEachServer((driver) => {
  it('does not take a lock that each transaction needs for a result to reuse', async () => {
    const { dataSource, linesOf } = await openShop(driver);
    const lock = { mode: 'pessimistic_write' } as const;
    await runWithContext({}, async () => {
      for (let turn = 0; turn < 8; turn += 1) {
        await dataSource.transaction((manager) => manager.find(User, { where: { id: 1 }, lock }));
      }
    });
    expect(linesOf('query').filter(({ table }) => table === 'users')).toHaveLength(8);
    expect(linesOf('n+1 queries')).toEqual([]);
  });
});
