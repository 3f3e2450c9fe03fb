import { EntitySchema } from 'typeorm';
import { runWithContext } from 'typeorm-tracing';
import { findingsOf } from '../findings/findings-of';
import { gate } from '../findings/gate';
import { idle } from '../findings/idle';
import {
  anyDriver,
  entities,
  errorOf,
  isMysqlFamily,
  newDatabase,
  Note,
  onEachServer,
  openShop,
  Order,
  placeholder,
  range,
  release,
  until,
  User,
} from '../support';
import { codeOf, evaluate, run } from './follow';

describe('escapedTransaction', () => {
  const Folder = new EntitySchema<any>({
    name: 'Folder',
    columns: { id: { type: 'int', primary: true, generated: true }, name: { type: 'varchar' } },
    relations: {
      parent: { type: 'many-to-one', target: 'Folder', treeParent: true, inverseSide: 'children' },
      children: {
        type: 'one-to-many',
        target: 'Folder',
        treeChildren: true,
        inverseSide: 'parent',
      },
    },
    trees: [{ type: 'materialized-path' }],
  } as any);

  /** Runs `work` in a transaction that renames user 1 first, and is rolled back. */
  async function attempt({ dataSource }, work) {
    let result;
    const rolledBack = dataSource.transaction(async (manager) => {
      await manager.update(User, 1, { name: 'inside' });
      result = await work(manager);
      throw new Error('declined');
    });
    expect((await errorOf(rolledBack)).message).toBe('declined');
    return result;
  }

  /** Gives the result of `use` on the wrong thing, and on what the hint's piece of code makes. */
  async function follow(shop, variablesOf, use, piece = 0) {
    let wrong, right;
    const given = () => Object.values(variablesOf())[0];
    const [{ hint }, ...others] = await findingsOf(async () => {
      wrong = await attempt(shop, () => use(given()));
    });
    const mended = async (manager) =>
      use(await evaluate(codeOf(hint)[piece], { manager, User, Order, ...variablesOf() }));
    const left = await findingsOf(async () => (right = await attempt(shop, mended)));
    expect([...others, ...left]).toEqual([]);
    return { wrong, right, hint };
  }

  onEachServer((driver) => {
    it("a read then sees the transaction's writes", async () => {
      const shop = await openShop(driver);
      const { users, dataSource } = shop;
      const custom = users.extend({
        first() {
          return this.findOneBy({ id: 1 });
        },
      });
      const results = [
        await follow(
          shop,
          () => ({ users }),
          (users) => users.findOneBy({ id: 1 }),
        ),
        await follow(
          shop,
          () => ({ repository: custom }),
          (users) => users.first(),
          1,
        ),
        await follow(
          shop,
          () => ({ builder: users.createQueryBuilder('u').where('u.id = 1') }),
          (builder) => builder.getOne(),
        ),
        await follow(
          shop,
          () => ({ builder: dataSource.createQueryBuilder().relation(Order, 'user').of(1) }),
          (builder) => builder.loadOne(),
        ),
      ];
      for (const result of results) {
        expect(result).toMatchObject({ wrong: { name: 'User 1' }, right: { name: 'inside' } });
        expect(result.hint).toContain("sees the transaction's writes");
      }
    });

    it('so does raw SQL, and a lazy relation', async () => {
      const shop = await openShop(driver);
      const [sql, parameters] = [`SELECT name FROM users WHERE id = ${placeholder(driver)}`, [1]];
      const note = await shop.notes.findOneBy({ id: 1 });
      const [raw, lazy] = await findingsOf(() =>
        attempt(shop, async () => [
          await shop.dataSource.query(sql, parameters),
          await note.author,
        ]),
      );
      expect(lazy.hint).toContain('for a lazy relation, read its owner with `manager`');
      const mended = async (manager) => {
        const [row] = await evaluate(codeOf(raw.hint)[0], { manager, sql, parameters });
        const author = await (await manager.findOneBy(Note, { id: 1 })).author;
        return [row.name, author.name];
      };
      const check = async () => expect(await attempt(shop, mended)).toEqual(['inside', 'inside']);
      expect(await findingsOf(check)).toEqual([]);
    });

    it('a write is then rolled back', async () => {
      const shop = await openShop(driver);
      const { orders, dataSource } = shop;
      const count = () => orders.countBy({ userId: 6 });
      const builder = () => ({ builder: dataSource.createQueryBuilder() });
      let id = 2;
      const writes = [
        [() => ({ orders }), (orders) => orders.save({ id: ++id, userId: 6 })],
        [builder, (it) => it.update(Order).set({ userId: 6 }).where({ id: ++id }).execute()],
        [builder, (it) => it.relation(Order, 'user').of(++id).set(6)],
      ];
      for (const [variablesOf, write] of writes) {
        const before = await count();
        expect((await follow(shop, variablesOf, write)).hint).toContain('then rolled back');
        // That of the wrong code.
        expect(await count()).toBe(before + 1);
      }
    });

    if (release !== 'oldest')
      it('a tree, of an entity that has no class', async () => {
        const shop = await openShop(driver, {
          dataSource: { entities: [...entities, Folder], synchronize: true },
        });
        const repository = shop.dataSource.getTreeRepository(Folder);
        const root = await repository.save({ name: 'root' });
        const variablesOf = () => ({ repository });
        const uses = [
          [(folders) => folders.findTrees(), 0],
          [(folders) => folders.findDescendants(root), 1],
        ] as const;
        for (const [use, piece] of uses) {
          const { wrong, right } = await follow(shop, variablesOf, use, piece);
          expect([wrong, right]).toMatchObject([[{ name: 'root' }], [{ name: 'root' }]]);
        }
      });
  });
});

describe('idleTransaction', () => {
  it.each(['This code', 'A listener or a subscriber'])('%s waits', async (who) => {
    const logger = { findings: { idleTransaction: { idleMs: 150 } } };
    const { dataSource, orders } = await openShop(anyDriver, { logger });
    const wait = () => idle(200);
    const write = (inside = () => {}) =>
      dataSource.transaction(async (manager) => {
        await manager.save(Order, { total: -1, items: [{ sku: 'a' }] });
        await inside();
      });
    const inHook = async () => {
      dataSource.subscribers.push({ afterInsert: wait });
      await orders.save({ total: -1 });
      dataSource.subscribers.pop();
    };
    const [{ hint }] = await findingsOf(who === 'This code' ? () => write(wait) : inHook);
    expect(hint.startsWith(`${who} waits`)).toBe(true);

    const [first, last] = codeOf(hint);
    for (const code of [first, last])
      expect(await findingsOf(() => run(code, { work: wait, transaction: write }))).toEqual([]);
    expect(await orders.countBy({ total: -1 })).toBe(3);

    const fail = jest.fn(() => Promise.reject(new Error('declined')));
    const waited = jest.fn();
    await errorOf(run(first, { work: waited, transaction: fail }));
    expect(waited).toHaveBeenCalled();
    await errorOf(run(last, { work: fail, transaction: write }));
    expect(await orders.countBy({ total: -1 })).toBe(4);
  });
});

describe('poolExhausted', () => {
  const findings = { poolExhausted: { waitMs: 50 }, idleTransaction: false, repeatAfterMs: 0 };

  onEachServer((driver) => {
    const extra = isMysqlFamily(driver) ? 'connectionLimit' : 'max';
    const hasNodeSizes = isMysqlFamily(driver) && release !== 'oldest';

    async function open(database) {
      const shop = await openShop(driver, { logger: { findings }, database });
      return { ...shop, warnings: () => shop.linesOf('pool exhausted') };
    }

    /** Three runners at once: the hint if one has to wait, and undefined if all get a connection. */
    async function hintFor(database, mode) {
      const { dataSource, warnings } = await open(database);
      const runners = range(3).map(() => dataSource.createQueryRunner(mode));
      let count = 0;
      const done = gate();
      const work = runners.map(async (runner) => {
        await runner.connect();
        count += 1;
        await done.opened;
        await runner.release();
      });
      await until(() => count === 3 || warnings().length > 0);
      done.open();
      await Promise.all(work);
      return warnings()[0]?.hint;
    }

    it.each<[string, object, object?, object?, string?]>([
      ['poolSize', { poolSize: 2, extra: { connectTimeout: 60_000 } }],
      [`extra.${extra}`, { poolSize: 5, extra: { [extra]: 2 } }],
      [`extra.${extra}`, { extra: { [extra]: 2 } }, { poolSize: 2 }, {}],
      [
        hasNodeSizes ? 'replication.master.poolSize' : 'poolSize',
        { poolSize: 2 },
        { poolSize: 2 },
        {},
      ],
      [
        hasNodeSizes ? 'replication.slaves[0].poolSize' : 'poolSize',
        { poolSize: 2 },
        {},
        { poolSize: 2 },
        'slave',
      ],
    ])('names %s, and raising it ends the wait: %j', async (...example) => {
      const [name, sizes, master, slave, mode] = example;
      const { url, ...rest } = await newDatabase(driver);
      const where = master
        ? {
            replication: {
              master: { url, ...master },
              slaves: [{ url: (await newDatabase(driver)).url, ...slave }],
            },
          }
        : { url };
      const options = { ...rest, ...where, ...sizes };
      const option = codeOf(await hintFor(options, mode)).at(-1);
      expect(option).toBe(name);
      await run(`options.${option} += 1`, { options });
      expect(await hintFor(options, mode)).toBeUndefined();
    });

    it('a runner that is released also when its work fails leaves the pool free', async () => {
      const { dataSource, users, warnings } = await open({
        ...(await newDatabase(driver)),
        poolSize: 2,
      });
      const work = (runner) => runner.query('SELECT * FROM nowhere');
      const leaked = range(2).map(() => dataSource.createQueryRunner());
      for (const runner of leaked) await errorOf(work(runner));
      const waiting = users.count();
      await until(() => warnings().length > 0);
      await Promise.all([waiting, ...leaked.map((runner) => runner.release())]);

      const [code] = codeOf(warnings()[0].hint);
      for (const runner of range(3).map(() => dataSource.createQueryRunner()))
        await errorOf(run(code, { runner, work }));
      expect(await users.count()).toBe(6);
    });

    it.each(['transaction', 'runner'])('ends the deadlock of a %s', async (kind) => {
      const { dataSource, warnings } = await open({ ...(await newDatabase(driver)), poolSize: 2 });
      async function hold(inside) {
        if (kind === 'transaction') return dataSource.transaction((manager) => inside({ manager }));
        const runner = dataSource.createQueryRunner();
        await runner.connect();
        return inside({ runner }).finally(() => runner.release());
      }
      function twoAtOnce(inside) {
        const full = gate();
        let count = 0;
        const request = async (variables) => {
          if (++count === 2) full.open();
          await full.opened;
          return inside(variables);
        };
        return Promise.all(range(2).map(() => runWithContext({}, () => hold(request))));
      }

      const counts = [];
      await twoAtOnce(() => {
        counts.push(dataSource.manager.count(User));
        return until(() => warnings().length > 0);
      });
      expect(warnings()).toMatchObject([{ deadlock: true }]);
      const [code] = codeOf(warnings()[0].hint);
      const wanted = await Promise.all(counts);
      expect(
        await twoAtOnce((variables) => evaluate(`${code}.count(User)`, { User, ...variables })),
      ).toEqual(wanted);
    });
  });
});
