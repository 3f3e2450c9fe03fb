import { errorOf, onEachDriver, openShop, spans, useSdk } from '../support';

useSdk();

const outcomesOf = (name: string) =>
  spans(name).map(({ attributes }) => attributes['typeorm.transaction.outcome']);

onEachDriver((driver) => {
  it.each([
    ['COMMIT', 'commit', 1],
    ['rollback;', 'rollback', 0],
  ])("takes the application's own %s for the transaction's end", async (sql, outcome, rows) => {
    const { dataSource, linesOf, users } = await openShop(driver);
    const runner = dataSource.createQueryRunner();
    await runner.startTransaction();
    await runner.query("INSERT INTO users (name, email) VALUES ('Ann', 'a@b.c')");
    await runner.query('SAVEPOINT mine');
    await runner.query('ROLLBACK TO SAVEPOINT mine');
    expect(outcomesOf('transaction')).toEqual([]);
    await runner.query(sql);
    await runner.release();
    expect(outcomesOf('transaction')).toEqual([outcome]);
    expect(linesOf('transaction abandoned')).toEqual([]);
    expect(await users.countBy({ email: 'a@b.c' })).toBe(rows);
  });
});

onEachDriver(
  (driver) => {
    it('is a rollback when the server answers that commit with one', async () => {
      const runner = (await openShop(driver)).dataSource.createQueryRunner();
      await runner.startTransaction();
      await errorOf(runner.query('SELECT * FROM missing'));
      await runner.query('commit');
      await runner.release();
      expect(outcomesOf('transaction')).toEqual(['rollback']);
    });
  },
  ['postgres'],
);
