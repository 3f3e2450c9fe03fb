import { runWithContext } from 'typeorm-tracing';
import { onEachDriver, onEachServer, openShop, Order, User } from '../support';

const IDS = [1, 2, 3, 4, 5, 6];
const KEEP_LOCK = 'It keeps the lock (FOR UPDATE), and takes it on all the rows at once.';

async function hintsOf({ dataSource, linesOf, clear }, read) {
  clear();
  await runWithContext({}, () =>
    dataSource.transaction(async (manager) => {
      await manager.find(User);
      for (const id of IDS) await read(manager, id);
    }),
  );
  return linesOf('n+1 queries').map(({ hint }) => hint);
}

onEachServer((driver) => {
  it('keeps the lock in a hint, and offers no relation, which would be loaded without it', async () => {
    const shop = await openShop(driver);
    const lock = { mode: 'pessimistic_write' };
    expect(
      await hintsOf(shop, (manager, userId) => manager.find(Order, { where: { userId }, lock })),
    ).toEqual([
      "Fetch all the Order rows before the loop: `const rows = await manager.find(Order, { ...options, where: { userId: In(ids) }, order: { id: 'ASC' } })`. " +
        `In the loop, use \`rows.filter((row) => row.userId === id)\`. It reuses the options of the loop's read. ${KEEP_LOCK}`,
    ]);
    expect(
      await hintsOf(shop, (manager, id) =>
        manager.query(`SELECT * FROM orders WHERE id = ${id} FOR UPDATE`),
      ),
    ).toEqual([
      expect.stringContaining(
        `add \`ORDER BY id\`. In the loop, use \`rows.filter((row) => row.loop_key == id)\`. ${KEEP_LOCK}`,
      ),
    ]);
  });
});

onEachDriver(
  (driver) => {
    it("does not take paging with PostgreSQL's ? operator for a loop", async () => {
      const shop = await openShop(driver);
      const read = (operator) => (manager, id) =>
        manager.query(`SELECT id FROM users WHERE to_jsonb(users) ? 'id' AND id ${operator} $1`, [
          id,
        ]);
      expect(await hintsOf(shop, read('>'))).toEqual([]);
      expect(await hintsOf(shop, read('='))).toEqual([
        expect.stringContaining('id IN (${placeholders})'),
      ]);
    });
  },
  ['postgres'],
);
