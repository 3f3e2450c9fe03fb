import { EntitySchema } from 'typeorm';
import { each, loopsIn, open } from '../findings/write-loops';
import { onEachDriver, OrderItem, range } from '../support';
import { codeOf, run } from './follow';

onEachDriver((driver) => {
  describe('batches fit the limits of the driver', () => {
    const text = (count) =>
      Object.fromEntries(range(count).map((n) => [`c${n}`, { type: 'text', nullable: true }]));
    const key = { type: 'varchar', length: 20, primary: true } as const;
    const Pair = new EntitySchema<any>({ name: 'Pair', columns: { a: key, b: key, ...text(1) } });

    /** The hint of a short loop, for a long one. */
    async function hintFor(repository, items, turn) {
      const [{ hint }] = await loopsIn(() => each(items.splice(0, 5), turn));
      return (variables) => run(codeOf(hint)[0], { repository, ...variables });
    }

    it.each([
      [7000, 10],
      [340, 100],
    ])('%d rows of %d columns in an insert', async (count, width) => {
      const Wide = new EntitySchema<any>({
        name: 'Wide',
        columns: { id: key, ...text(width - 1) },
      });
      const repository = (await open(driver, [Wide])).dataSource.getRepository(Wide);
      const values = Object.fromEntries(range(width - 1).map((column) => [`c${column}`, 'x']));
      const rows = range(count).map((n) => ({ id: `${n}`, ...values }));
      const follow = await hintFor(repository, rows, (row) => repository.insert(row));
      await follow({ rows });
      expect(await repository.count()).toBe(count);
    });

    it('more composite keys than SQLite can join with OR, in save and remove', async () => {
      const repository = (await open(driver, [Pair])).dataSource.getRepository(Pair);
      for (const method of ['save', 'remove']) {
        const rows = range(1010).map((n) => ({ a: `${n}`, b: 'b' }));
        const follow = await hintFor(repository, rows, (row) => repository[method](row));
        await follow({ rows });
        expect(await repository.count()).toBe(method === 'save' ? 1010 : 0);
      }
    });

    it('66,000 keys in a delete', async () => {
      const { orders } = await open(driver);
      const keys = range(66_005).map((n) => n + 1);
      const follow = await hintFor(orders, keys, (id) => orders.delete(id));
      await follow({ keys });
      expect(await orders.count()).toBe(0);
    });

    it("more text than MariaDB's packet holds", async () => {
      const repository = (await open(driver, [Pair])).dataSource.getRepository(Pair);
      const c0 = 'x'.repeat(60_000);
      const rows = range(300).map((n) => ({ a: `${n}`, b: 'b', c0 }));
      const follow = await hintFor(repository, rows, (row) => repository.insert(row));
      await follow({ rows });
      expect(await repository.count()).toBe(300);
    });

    it('more rows in a cascade than SQLite can join with OR', async () => {
      const { orders, dataSource } = await open(driver);
      const rows = range(60).map((total) => ({
        total,
        items: range(20).map(() => ({ sku: 'new' })),
      }));
      const follow = await hintFor(orders, rows, (row) => orders.save(row));
      await follow({ rows });
      expect(await dataSource.manager.countBy(OrderItem, { sku: 'new' })).toBe(1200);
    });
  });
});
