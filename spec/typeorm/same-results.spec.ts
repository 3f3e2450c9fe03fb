import {
  DataSource,
  EntityManager,
  QueryFailedError,
  Repository,
  SelectQueryBuilder,
} from 'typeorm';
import { anyDriver, errorOf, onEachDriver, openShop, useSdk, User } from '../support';

useSdk();

const RAW = [
  'SELECT id, email FROM users ORDER BY id',
  "INSERT INTO tags (label) VALUES ('new')",
  "insert into tags (label) values ('lower case')",
  'UPDATE orders SET total = 1 WHERE id < 4',
  'DELETE FROM order_items WHERE id = 1',
  'CREATE TABLE extra (n int)',
];

// First in the file, since a prototype that is changed once would be so before any later spec.
it("changes none of TypeORM's prototypes", async () => {
  const { dataSource: bare } = await openShop(anyDriver, { logger: false, subscriber: false });
  const runner = bare.createQueryRunner();
  await runner.release();
  const classes = [DataSource, EntityManager, Repository, SelectQueryBuilder];
  const instances = [bare.driver, runner, runner.broadcaster];
  const prototypes = [
    ...classes.map((each) => each.prototype),
    ...instances.map(Object.getPrototypeOf),
  ];
  const before = prototypes.map(Object.getOwnPropertyDescriptors);

  const { dataSource, users, lines, clear } = await openShop(anyDriver);
  await users.save({ email: 'new@example.com' });
  expect(prototypes.map(Object.getOwnPropertyDescriptors)).toEqual(before);
  expect(dataSource.manager.constructor).toBe(bare.manager.constructor);
  expect(users.createQueryBuilder()).toBeInstanceOf(SelectQueryBuilder);

  clear();
  await bare.manager.find(User);
  expect(lines).toEqual([]);
});

onEachDriver((driver) => {
  const bothWays = async (work) => [
    await work(await openShop(driver, { logger: false, subscriber: false })),
    await work(await openShop(driver)),
  ];

  it('gives the application the same raw and structured results', async () => {
    const [bare, traced] = await bothWays(async ({ dataSource }) => {
      const results = [];
      for (const sql of RAW) results.push(await dataSource.query(sql));
      const runner = dataSource.createQueryRunner();
      results.push(await runner.query(RAW[3], [], true));
      await runner.release();
      return results;
    });
    expect(traced).toStrictEqual(bare);
  });

  it('gives the application the same errors', async () => {
    const [bare, traced] = await bothWays(async ({ dataSource, users }) => {
      const errors = [
        await errorOf(users.insert({ email: 'user1@example.com' })),
        await errorOf(users.findOneByOrFail({ id: 404 })),
        await errorOf(users.find({ where: { unknown: 1 } })),
        await errorOf(dataSource.manager.find('Unknown')),
        await errorOf(dataSource.query('SELEC')),
        await errorOf(dataSource.transaction(() => Promise.reject('not an error'))),
        await errorOf(dataSource.transaction()),
      ];
      expect(errors[0]).toBeInstanceOf(QueryFailedError);
      return errors.map((error) => [
        error.constructor,
        String(error),
        Object.keys(error),
        error.query,
      ]);
    });
    expect(traced).toEqual(bare);
  });
});
