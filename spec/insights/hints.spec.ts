import { runWithContext } from 'typeorm-tracing';
import { anyDriver, openShop } from '../support';

async function warningsOf(shop, read: (id: number) => Promise<unknown>) {
  shop.clear();
  await runWithContext({}, async () => {
    for (const id of [1, 2, 3, 4, 5, 6]) await read(id);
  });
  return shop.linesOf('n+1 queries').map(({ table, hint }) => [table, hint]);
}

it('groups by the foreign key for a count through a relation', async () => {
  const shop = await openShop(anyDriver);
  expect(await warningsOf(shop, (id) => shop.orders.countBy({ user: { id } }))).toEqual([
    ['orders', expect.stringContaining(".groupBy('Order.userId')")],
  ]);
});

it("says GROUP BY for a builder's own aggregate", async () => {
  const shop = await openShop(anyDriver);
  const sum = (id) =>
    shop.orders
      .createQueryBuilder('o')
      .select('SUM(o.total)')
      .where('o.userId = :id', { id })
      .getRawOne();
  expect(await warningsOf(shop, sum)).toEqual([
    ['orders', expect.stringContaining(".groupBy('o.userId')")],
  ]);
});

it("looks past the query cache's own statements", async () => {
  const shop = await openShop(anyDriver, { dataSource: { cache: true } });
  await shop.dataSource.queryResultCache.synchronize();
  expect(await warningsOf(shop, () => shop.users.find({ cache: 60_000 }))).toEqual([]);
  expect(
    await warningsOf(shop, (userId) => shop.orders.find({ where: { userId }, cache: 60_000 })),
  ).toEqual([['orders', expect.stringContaining('{ ...options, where: { userId: In(ids) } }')]]);
});
