import { runWithContext } from 'typeorm-tracing';
import { captureQueries, matchers } from 'typeorm-tracing/testing';
import { findingsOf } from '../findings/findings-of';
import { gate } from '../findings/gate';
import { errorOf, here, isServer, onEachDriver, openShop, Tag, User } from '../support';
import { codeOf, run } from './follow';

const request = (requestId, work): Promise<any> => runWithContext({ requestId }, work);
const decline = () => Promise.reject(new Error('declined'));

/** Request `a` has a transaction open while request `b` does its work. */
async function overlap({ dataSource }, work, end: () => unknown = decline) {
  const [begun, done] = [gate(), gate()];
  const callback = async (manager) => {
    await manager.update(Tag, 1, { label: 'of a' });
    begun.open();
    await done.opened;
    await end();
  };
  const a = request('a', () => dataSource.transaction(callback).catch(() => {}));
  await begun.opened;
  await request('b', work);
  done.open();
  await a;
}
const transactionCaller = here(-6);

onEachDriver((driver) => {
  const name = 'of b';
  const rename = (manager) => manager.update(User, 1, { name });

  it.each([
    ['update', ({ manager }) => rename(manager)],
    ['save', ({ manager }) => manager.save(User, { id: 1, name })],
    ['raw SQL', ({ manager }) => manager.query(`UPDATE users SET name = '${name}' WHERE id = 1`)],
    ['a transaction that commits', ({ manager }) => manager.transaction(rename)],
  ])('%s is lost with the rollback of another request, only on SQLite', async (_, write) => {
    const shop = await openShop(driver);
    const queries = await captureQueries(() => overlap(shop, () => write(shop.dataSource)));
    const isLost = !isServer(driver);
    expect(await shop.users.countBy({ name })).toBe(isLost ? 0 : 1);
    const finding = { kind: 'sharedTransaction', requestId: 'b', table: 'users' };
    expect(queries.findings).toMatchObject(isLost ? [{ ...finding, transactionCaller }] : []);
    expect(matchers.toHaveNoFindings(queries).pass).toBe(!isLost);
    expect(JSON.stringify(queries.findings)).not.toContain(name);
  });
});

onEachDriver(
  (driver) => {
    it('is at the line of the write, and the hint keeps it', async () => {
      const shop = await openShop(driver, { subscriber: false });
      const caller = here(1);
      const rename = () => shop.users.update(1, { name: 'of b' });
      await overlap(shop, rename);
      const lines = shop.linesOf('write lost in another transaction');
      expect(lines).toMatchObject([{ level: 'warn', caller, requestId: 'b' }]);

      const [once, around] = codeOf(lines[0].hint);
      const inTurn = await run(`${once} return inTurn;`);
      const [begun, asked] = [gate(), gate()];
      const failing = () =>
        shop.dataSource.transaction(() => (begun.open(), asked.opened.then(decline)));
      const findings = await findingsOf(async () => {
        const a = errorOf(request('a', () => run(around, { inTurn, work: failing })));
        await begun.opened;
        const b = request('b', () => run(around, { inTurn, work: rename }));
        asked.open();
        expect((await Promise.all([a, b]))[0].message).toBe('declined');
      });
      expect(findings).toEqual([]);
      expect(await shop.users.countBy({ name: 'of b' })).toBe(1);
    });

    it("a write is lost in another request's savepoint, with a subscriber alone", async () => {
      const { dataSource, users } = await openShop(driver, { logger: false });
      const [begun, nested, written] = [gate(), gate(), gate()];
      const findings = await findingsOf(async () => {
        const b = begun.opened.then(() =>
          request('b', () =>
            errorOf(dataSource.transaction(() => (nested.open(), written.opened.then(decline)))),
          ),
        );
        await request('a', () =>
          dataSource.transaction(async (manager) => {
            begun.open();
            await nested.opened;
            await manager.update(User, 1, { name: 'of a' });
            written.open();
            await b;
          }),
        );
      });
      expect(await users.countBy({ name: 'of a' })).toBe(0);
      expect(findings).toMatchObject([{ kind: 'sharedTransaction', requestId: 'a' }]);
    });

    it('so is a write outside any request', async () => {
      const shop = await openShop(driver);
      const asked = gate();
      const findings = await findingsOf(() => {
        const written = asked.opened.then(() => shop.users.update(1, { name: 'timer' }));
        return overlap(shop, () => (asked.open(), written));
      });
      expect(findings.map(({ kind, requestId }) => [kind, requestId])).toEqual([
        ['sharedTransaction', undefined],
      ]);
    });

    it.each([
      ['a transaction that commits', (shop) => overlap(shop, shop.rename, () => {})],
      ['a read', (shop) => overlap(shop, () => shop.users.find())],
      ['a write of no row', (shop) => overlap(shop, () => shop.users.delete(99))],
      [
        'a write that its own request rolls back',
        (shop) =>
          overlap(shop, () =>
            errorOf(shop.dataSource.transaction(() => shop.rename().then(decline))),
          ),
      ],
      [
        'a unit inside the one that rolls back',
        (shop) =>
          request('a', () =>
            errorOf(shop.dataSource.transaction(() => request('in a', shop.rename).then(decline))),
          ),
      ],
      [
        'a write from before the savepoint that is rolled back',
        (shop) => overlap(shop, shop.rename, () => errorOf(shop.dataSource.transaction(decline))),
      ],
      [
        'a test that wraps its requests in a transaction',
        async (shop) => {
          const runner = shop.dataSource.createQueryRunner();
          await runner.startTransaction();
          await request('b', shop.rename);
          await runner.rollbackTransaction();
        },
      ],
      [
        'a test that does so through two routes',
        async (shop) => {
          const runner = shop.dataSource.createQueryRunner();
          await request('begin', () => runner.startTransaction());
          await request('b', shop.rename);
          await request('reset', () => runner.rollbackTransaction());
        },
      ],
    ])('is silent for %s', async (_, work) => {
      const shop = await openShop(driver);
      const rename = () => shop.users.update(1, { name: 'renamed' });
      expect(await findingsOf(() => work({ ...shop, rename }))).toEqual([]);
    });
  },
  ['sqlite', 'better-sqlite3', 'sqljs'],
);
