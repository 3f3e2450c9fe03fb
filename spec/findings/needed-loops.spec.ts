// Loops of writes that no batch could replace.
import { EntitySchema, Like, Raw } from 'typeorm';
import { errorOf, onEachDriver, onEachServer, Order, range, User } from '../support';
import { gate } from './gate';
import { each, hasReturning, IDS, loopsIn, open } from './write-loops';

onEachDriver((driver) => {
  it('is silent where a list would gain save nothing, and insert would skip a cascade', async () => {
    const { dataSource } = await open(driver);
    const found = await loopsIn(() =>
      dataSource.transaction((manager) =>
        each(IDS, (total) => manager.save(Order, { total, items: [{ sku: 'a' }] })),
      ),
    );
    expect(found).toHaveLength(hasReturning(driver) ? 1 : 0);
  });

  it('does not advise insert where save cascades to rows of the same table', async () => {
    const Node = new EntitySchema<any>({
      name: 'Node',
      columns: { id: { type: 'int', primary: true, generated: true } },
      relations: { twin: { type: 'many-to-one', target: 'Node', cascade: true } },
    });
    const { dataSource } = await open(driver, [Node]);
    const found = await loopsIn(() =>
      dataSource.transaction((manager) => each(IDS, () => manager.save(Node, { twin: {} }))),
    );
    expect(await dataSource.manager.count(Node)).toBe(12);
    expect(found.map(({ hint }) => /repository\.\w+/.exec(hint)[0])).toEqual(
      hasReturning(driver) ? ['repository.save'] : [],
    );
  });

  it('is silent where a row needs the id of an earlier one, or has to go before its parent', async () => {
    const Step = new EntitySchema<any>({
      name: 'Step',
      columns: {
        id: { type: 'int', primary: true, generated: true },
        previousId: { type: 'int', nullable: true },
        follows: { type: 'int', nullable: true },
      },
      relations: { parent: { type: 'many-to-one', target: 'Step' } },
    });
    const steps = (await open(driver, [Step])).dataSource.getRepository(Step);
    const made = [];
    const chain = (rowOf) =>
      loopsIn(() => each(IDS, async () => made.push(await steps.save(rowOf()))));
    expect(await chain(() => ({ previousId: 1 }))).toMatchObject([{ count: 6 }]);
    expect(await chain(() => ({ parent: made[0] }))).toMatchObject([{ count: 6 }]);
    expect(await chain(() => ({ previousId: made.at(-1).id }))).toEqual([]);
    const { length } = made;
    expect(await chain(() => ({ follows: made.slice(length).at(-1)?.id }))).toEqual([]);
    expect(await chain(() => ({ parent: made.at(-1) }))).toEqual([]);
    expect(await chain(() => ({ parent: made.at(-2) }))).toEqual([]);
    expect(await loopsIn(() => each(made.reverse(), ({ id }) => steps.delete(id)))).toEqual([]);
  });

  it("offers no batch that loses the ids which the loop's other writes need", async () => {
    const { users, orders } = await open(driver);
    const found = await loopsIn(() =>
      each(IDS, async (n) => {
        const { identifiers } = await users.insert({ email: `new${n}@example.com` });
        await orders.insert({ total: n, userId: identifiers[0].id });
      }),
    );
    expect(found.map(({ hint }) => hint)).toEqual(
      Array(hasReturning(driver) ? 2 : 0).fill(
        expect.stringContaining('move what uses them there'),
      ),
    );
  });

  it('is silent where batches would not do what the loop does', async () => {
    const { dataSource, users, orders } = await open(driver);
    const emails = IDS.map((n) => `user${n}@example.com`);
    const cases = {
      'a transaction for each row': () =>
        each(IDS, (total) => dataSource.transaction((m) => m.insert(Order, { total }))),
      'a savepoint for each row': () =>
        dataSource.transaction((manager) =>
          each(IDS, (id) => manager.transaction((m) => m.update(Order, id, { total: 1 }))),
        ),
      'a transaction by hand for each row': async () => {
        const runner = dataSource.createQueryRunner();
        await each(IDS, async (total) => {
          await runner.query('BEGIN');
          await runner.manager.insert(Order, { total });
          await runner.query('COMMIT');
        });
        await runner.release();
      },
      'a transaction that is tried again': () =>
        each(range(10), () =>
          errorOf(
            dataSource.transaction(async (manager) => {
              await each([1, 2], (total) => manager.save(Order, { total }));
              throw new Error('again');
            }),
          ),
        ),
      'a loop that goes on after an error': () =>
        each(['a', 'b', 'a', 'c', 'd', 'e', 'f', 'g', 'h'], (email) =>
          users.insert({ email }).catch(() => {}),
        ),
      'a queue that is drained': async () => {
        await orders.update(IDS, { total: -1 });
        for (let job; (job = await orders.findOneBy({ total: -1 }));)
          await orders.update(job.id, { total: 0 });
      },
      'a key twice in an upsert': () =>
        each([emails[1], ...emails].entries(), ([n, email]) =>
          users.upsert({ email, name: `${n}` }, ['email']),
        ),
      'upserts of other properties': () =>
        each(IDS, (n) =>
          users.upsert({ email: `u${n}`, [n % 2 ? 'name' : 'password']: 'a' }, ['email']),
        ),
      'a key twice in an increment': () =>
        each([1, 2, 1, 3, 4, 5, 6], (id) => orders.increment({ id }, 'total', 1)),
      'a pattern': () =>
        each(IDS, (n) => users.update({ email: Like(`user${n}%`) }, { name: 'b' })),
      'a function of the key': () =>
        each(emails, (email) =>
          users.update({ email: Raw((at) => `LOWER(${at}) = :email`, { email }) }, { name: 'c' }),
        ),
      'a key that the write changes': async () => {
        await orders.update(IDS, { total: () => '1000 + id' });
        await each(IDS, (n) => orders.decrement({ total: 1000 + n }, 'total', 1));
      },
      'a value that depends on the rows before': () =>
        each(IDS, () =>
          orders.insert({
            total: () => `(SELECT n FROM (SELECT COUNT(*) AS n FROM orders) counted)`,
          }),
        ),
      'data for the subscribers': () =>
        each(IDS, (total) => orders.save({ total }, { data: { total } })),
    };
    const alarms = [];
    for (const [label, loop] of Object.entries(cases))
      if ((await loopsIn(loop)).length > 0) alarms.push(label);
    expect(alarms).toEqual([]);
  });
});

onEachServer((driver) => {
  it('leaves alone a SKIP LOCKED worker, wherever it writes', async () => {
    const { dataSource, orders } = await open(driver);
    const claim = async (manager) => {
      const sql = 'SELECT id FROM orders WHERE total > 0 LIMIT 1 FOR UPDATE SKIP LOCKED';
      const [{ id }] = await manager.query(sql);
      await manager.update(Order, id, { total: 0 });
      return id;
    };
    const worker = async () => {
      await each(IDS, async () => orders.delete(await dataSource.transaction(claim)));
      await dataSource.transaction((manager) => each(IDS, () => claim(manager)));
    };
    expect(await loopsIn(worker)).toEqual([]);
    expect(await orders.countBy({ total: 0 })).toBe(6);
  });

  it('leaves alone transactions of one row each that overlap', async () => {
    const { dataSource } = await open(driver);
    let [begun, written] = [0, 0];
    const [allBegun, allWritten] = range(2).map(() => gate());
    const write = async (manager) => {
      if (++begun === 6) allBegun.open();
      await allBegun.opened;
      await manager.insert(Order, { total: 1 });
      if (++written === 6) allWritten.open();
      await allWritten.opened;
    };
    const all = () => Promise.all(IDS.map(() => dataSource.transaction(write)));
    expect(await loopsIn(all)).toEqual([]);
  });
});

onEachDriver(
  (driver) =>
    it('leaves alone a transaction that is tried ten times after a serialisation failure', async () => {
      const [{ dataSource }, codes] = [await open(driver), []];
      const rival = dataSource.createQueryRunner();
      const attempt = () =>
        dataSource.transaction('SERIALIZABLE', async (manager) => {
          await manager.save(Order, { total: 1 });
          await rival.query('UPDATE users SET name = name WHERE id = 1');
          await manager.update(User, 1, { name: 'a' });
        });
      const retry = () => each(range(10), async () => codes.push((await errorOf(attempt())).code));
      expect(await loopsIn(retry)).toEqual([]);
      await rival.release();
      expect(codes).toEqual(Array(10).fill('40001'));
    }),
  ['postgres'],
);
