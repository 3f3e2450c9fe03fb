import { DataSource, EntitySchema, In } from 'typeorm';
import { runWithContext, SpanSubscriber } from 'typeorm-tracing';
import {
  closeLater,
  here,
  newDatabase,
  Note,
  onEachDriver,
  openShop,
  Order,
  range,
  Tag,
} from '../support';
import { findingsOf } from './findings-of';

const IDS = range(10).map((n) => n + 1);
const ROWS = () => IDS.map((total) => ({ total, userId: 1 }));

async function each(items, write) {
  for (const item of await items) await write(item);
}

const firstTen = (orders) => orders.findBy({ id: In(IDS) });
const doubled = async (orders) =>
  (await firstTen(orders)).map((order) => Object.assign(order, { total: order.total * 2 }));

onEachDriver((driver) => {
  it('gives one line when the unit ends, with what the loop cost', async () => {
    const { orders, linesOf, lines } = await openShop(driver);
    await runWithContext({ requestId: 'r' }, async () => {
      for (const total of range(12)) await orders.save({ total });
    });
    const [{ queries, dbTimeMs }] = linesOf('request summary');
    expect(lines.filter(({ level }) => level === 'warn')).toMatchObject([
      { message: 'writes in a loop', finding: 'writeLoop', caller: here(-4), requestId: 'r' },
    ]);
    expect(linesOf('writes in a loop')).toMatchObject([
      { entity: 'Order', count: 12, queries, dbTimeMs },
    ]);
  });

  it('sees active record inside a transaction or outside, by the threshold of the option', async () => {
    const { dataSource } = await openShop(driver, {
      logger: { findings: { writeLoop: { count: 3 } } },
    });
    Note.useDataSource(dataSource);
    const found = await findingsOf(async () => {
      await each(range(3), () => Note.create({ text: 'new' }).save());
      await dataSource.transaction((manager) =>
        each(range(3), () => manager.save(Tag, { label: 'a' })),
      );
    });
    expect(found.map(({ entity }) => entity)).toEqual(['Note', 'Tag']);
  });

  it('leaves alone the writes that one call could not replace', async () => {
    const { dataSource, users, orders, lines } = await openShop(driver);
    const job = await orders.findOneBy({ id: 1 });
    const alarms = [];
    const cases = {
      'nine rows': () => each(range(9), (total) => orders.insert({ total })),
      batches: () => each(IDS, () => orders.save([{ total: 1 }, { total: 2 }])),
      'one list of changes': async () => orders.save(await doubled(orders)),
      'a cascade': () =>
        users.save({ email: 'new@example.com', orders: IDS.map((total) => ({ total })) }),
      'one row again and again': () => each(IDS, (total) => orders.save({ id: job.id, total })),
      'one upsert again and again': () =>
        each(IDS, (n) => users.upsert({ email: 'user3@example.com', name: `${n}` }, ['email'])),
      'one counter': () => each(IDS, () => orders.increment({ id: 1 }, 'total', 1)),
      'the progress of one row': () => each(IDS, (total) => orders.update(1, { total })),
      'a new key for one row': () =>
        each(IDS, (n) => users.update(1, { email: `${n}@example.com` })),
      'batches of keys': () =>
        each(IDS, (id) => orders.update({ id: In([id, id + 1]) }, { total: 100 + id })),
      retries: () => each(IDS, () => users.save({ email: 'user2@example.com' }).catch(() => {})),
      'a row in each request': () =>
        each(IDS, (total) => runWithContext({}, () => orders.insert({ total }))),
    };
    for (const [label, run] of Object.entries(cases))
      if ((await findingsOf(run)).length > 0) alarms.push(label);
    expect(alarms).toEqual([]);

    await each(IDS, (total) => dataSource.manager.insert(Order, { total }));
    expect(lines.filter(({ finding }) => finding)).toEqual([]);
  });

  it('tells the keys apart where the loop fills one buffer again and again', async () => {
    const Device = new EntitySchema<any>({
      name: 'Device',
      columns: {
        id: { type: Number, primary: true },
        serial: { type: driver === 'postgres' ? 'bytea' : 'blob' },
      },
    });
    const dataSource = new DataSource({
      ...(await newDatabase(driver)),
      entities: [Device],
      synchronize: true,
      subscribers: [SpanSubscriber],
    } as any);
    const devices = (await closeLater(dataSource).initialize()).getRepository(Device);
    await devices.insert(IDS.map((id) => ({ id, serial: Buffer.of(id) })));
    const serial = Buffer.alloc(1);
    const found = await findingsOf(() =>
      each(IDS, (id) =>
        devices
          .createQueryBuilder()
          .delete()
          .where('serial = :serial', { serial: serial.fill(id) })
          .execute(),
      ),
    );
    expect(found).toMatchObject([{ kind: 'writeLoop', count: 10 }]);
  });

  it('leaves a migration alone', async () => {
    class Fill1700000000000 {
      up = ({ manager }) => each(ROWS(), (row) => manager.save(Order, row));
      down() {}
    }
    const { dataSource, orders } = await openShop(driver, {
      dataSource: { migrations: [Fill1700000000000] },
    });
    expect(await findingsOf(() => dataSource.runMigrations())).toEqual([]);
    expect(await orders.count()).toBe(22);
  });
});
