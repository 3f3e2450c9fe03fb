import { EventSubscriber } from 'typeorm';
import { captureQueries, matchers } from 'typeorm-tracing/testing';
import { findingsOf } from '../findings/findings-of';
import { gate } from '../findings/gate';
import { errorOf, here, isServer, Note, onEachDriver, openShop, Tag, User } from '../support';
import { codeOf, run } from './follow';

const lateOf = async (fn) => (await findingsOf(fn)).filter(({ kind }) => kind === 'lateQuery');

onEachDriver((driver) => {
  /** Gives the outcome of `use`, which the callback leaves to start once the transaction is over. */
  async function afterwards(owner, use, { fails = false } = {}) {
    const over = gate();
    let late;
    await owner
      .transaction(async (manager) => {
        late = over.opened.then(() => use(manager));
        if (fails) throw new Error('declined');
      })
      .catch(() => {});
    over.open();
    return (await Promise.allSettled([late]))[0];
  }

  it('forEach(async) is reported at each call, and the hint saves all in the transaction', async () => {
    const shop = await openShop(driver);
    const { dataSource } = shop;
    const items = [1, 2];
    const over = gate();
    const calls = [];
    const caller = here(3);
    const rename = async (manager, id) => {
      await over.opened;
      await manager.save(User, { id, name: 'renamed' });
    };
    const transactionCaller = here(2);
    const queries = await captureQueries(async () => {
      await dataSource.transaction(async (manager) => {
        items.forEach((id) => calls.push(rename(manager, id)));
      });
      over.open();
      await Promise.allSettled(calls);
    });
    const finding = { kind: 'lateQuery', caller, transactionCaller };
    expect(queries.findings).toMatchObject([finding, finding]);
    expect(matchers.toHaveNoFindings(queries).pass).toBe(false);
    expect(shop.linesOf('query after transaction')[0]).toMatchObject({ level: 'warn', caller });
    expect(JSON.stringify(queries.findings)).not.toContain('renamed');
    if (isServer(driver)) {
      expect((await errorOf(calls[0])).name).toBe('QueryRunnerAlreadyReleasedError');
      expect(await shop.users.countBy({ name: 'renamed' })).toBe(0);
    }

    await shop.users.update(items, { name: 'before' });
    const [loop] = codeOf(queries.findings[0].hint);
    const mended = () =>
      dataSource.transaction((manager) => run(loop, { items, work: (id) => rename(manager, id) }));
    expect(await findingsOf(mended)).toEqual([]);
    expect(await shop.users.countBy({ name: 'renamed' })).toBe(2);
  });

  it('a write that Promise.all leaves behind survives the rollback, and with the hint does not', async () => {
    const { dataSource, users } = await openShop(driver);
    const items = [2, 1];
    const calls = [];
    const work = (manager) => async (id) => {
      if (id === 1) throw new Error('declined');
      // Its UPDATE follows a SELECT, and so the ROLLBACK.
      await manager.save(User, { id, name: 'renamed' });
    };
    const [{ hint }, ...others] = await findingsOf(async () => {
      const all = (manager) => {
        calls.push(...items.map(work(manager)));
        return Promise.all(calls);
      };
      await errorOf(dataSource.transaction(all));
      await Promise.allSettled(calls);
    });
    expect(others).toEqual([]);
    expect(hint).toContain('Promise.all');
    expect(await users.countBy({ name: 'renamed' })).toBe(1);

    await users.update(2, { name: 'before' });
    const mended = (manager) => run(codeOf(hint)[0], { items, work: work(manager) });
    expect(await findingsOf(() => errorOf(dataSource.transaction(mended)))).toEqual([]);
    expect(await users.countBy({ name: 'renamed' })).toBe(0);
  });

  it.each([
    ['query', (manager) => manager.query("UPDATE users SET name = 'late' WHERE id = 1")],
    ['a repository', (manager) => manager.getRepository(User).update(1, { name: 'late' })],
    ['transaction', (manager) => manager.transaction((it) => it.update(User, 1, { name: 'late' }))],
  ])('%s fails or escapes the rollback, as it does untraced', async (_, use) => {
    const { dataSource, users } = await openShop(driver, { logger: false });
    const plain = await openShop(driver, { logger: false, subscriber: false });
    let outcome;
    const findings = await lateOf(async () => {
      outcome = await afterwards(dataSource, use, { fails: true });
    });
    expect(findings).toMatchObject([{ caller: expect.stringContaining('late-query.spec') }]);
    expect(outcome).toEqual(await afterwards(plain.dataSource, use, { fails: true }));
    expect(outcome.status).toBe(isServer(driver) ? 'rejected' : 'fulfilled');
    expect(await users.countBy({ name: 'late' })).toBe(isServer(driver) ? 0 : 1);
  });

  it('a builder of a manager that was handed out is reported where that fails', async () => {
    const { dataSource } = await openShop(driver, { subscriber: false });
    const kept = await dataSource.transaction(async (manager) => manager);
    const read = () => Promise.allSettled([kept.createQueryBuilder(User, 'u').getMany()]);
    expect(await lateOf(read)).toHaveLength(isServer(driver) ? 1 : 0);
  });

  describe('is silent for', () => {
    it('work after the commit on `dataSource.manager`, as the hint says', async () => {
      const { dataSource, users } = await openShop(driver);
      const use = () => dataSource.manager.save(User, { id: 1, name: 'later' });
      expect(await findingsOf(() => afterwards(dataSource, use))).toEqual([]);
      expect(await users.countBy({ name: 'later' })).toBe(1);
    });

    it('the hooks of a commit and of a rollback', async () => {
      const counts = [];
      const count = async ({ manager }) => void counts.push(await manager.count(Tag));
      @EventSubscriber()
      class Hooks {
        beforeTransactionCommit = count;
        afterTransactionCommit = count;
        afterTransactionRollback = count;
      }
      const { dataSource } = await openShop(driver, { subscribers: [Hooks] });
      counts.length = 0;
      const findings = await lateOf(async () => {
        await dataSource.transaction((manager) => manager.count(User));
        await errorOf(dataSource.transaction(() => Promise.reject(new Error('declined'))));
      });
      expect({ findings, counts }).toEqual({ findings: [], counts: [3, 3, 3] });
    });

    it('a lazy relation of an entity that the transaction loaded', async () => {
      const { dataSource } = await openShop(driver);
      const over = gate();
      let author;
      const findings = await findingsOf(async () => {
        await dataSource.transaction(async (manager) => {
          const note = await manager.findOneBy(Note, { id: 1 });
          author = over.opened.then(() => note.author);
        });
        over.open();
        expect(await author).toMatchObject({ id: 1 });
      });
      expect(findings).toEqual([]);
    });

    it('the manager of a savepoint, while the transaction goes on', async () => {
      const { dataSource } = await openShop(driver);
      const work = (outer) => afterwards(outer, (manager) => manager.count(User));
      expect(await findingsOf(() => dataSource.transaction(work))).toEqual([]);
    });

    it("a runner of the application's, as in a test that is rolled back", async () => {
      const runner = (await openShop(driver)).dataSource.createQueryRunner();
      await runner.startTransaction();
      const findings = await findingsOf(() => afterwards(runner.manager, (it) => it.count(User)));
      await runner.rollbackTransaction();
      await runner.release();
      expect(findings).toEqual([]);
    });

    it('calls that are awaited together, or returned', async () => {
      const { dataSource } = await openShop(driver);
      const work = (manager) => Promise.all([1, 2].map((id) => manager.save(User, { id })));
      expect(await findingsOf(() => dataSource.transaction(work))).toEqual([]);
    });
  });
});
