import {
  addTransactionalDataSource,
  deleteDataSourceByName,
  initializeTransactionalContext,
  Propagation,
  runInTransaction,
  runOnTransactionCommit,
  StorageDriver,
} from 'typeorm-transactional';
import { instrument, runWithContext } from 'typeorm-tracing';
import { findingsOf } from '../findings/findings-of';
import { gate } from '../findings/gate';
import {
  errorOf,
  here,
  inSpan,
  onCleanUp,
  onEachDriver,
  onEachServer,
  openShop,
  parentOf,
  range,
  span,
  spans,
  spanTree,
  useSdk,
  User,
} from '../support';

useSdk();
initializeTransactionalContext({ storageDriver: StorageDriver.AUTO });

async function openTransactional(driver, options?) {
  const shop = await openShop(driver, options);
  addTransactionalDataSource(shop.dataSource);
  onCleanUp(() => deleteDataSourceByName('default'));
  return shop;
}

const COMMITTED = [
  'request',
  '  transaction',
  '    BEGIN',
  '    update User',
  '      UPDATE users',
  '    SELECT users',
  '    SELECT orders',
  '    COMMIT',
];

function work({ users, dataSource }) {
  return inSpan('request', () =>
    runInTransaction(async () => {
      await users.update(1, { name: 'Ada' });
      await dataSource.createQueryBuilder(User, 'u').getMany();
      await dataSource.query('SELECT * FROM orders');
    }),
  );
}
const WORK_LINES = [here(-6), here(-5), here(-4)];

onEachDriver((driver) => {
  describe.each(['before', 'after'])('attached %s addTransactionalDataSource', (order) => {
    it('nests the statements under the transaction, each with its caller', async () => {
      const bare = { logger: false, subscriber: false };
      const shop = await openTransactional(driver, order === 'after' ? bare : {});
      if (order === 'after') instrument(shop.dataSource);
      await work(shop);
      expect(spanTree()).toEqual(COMMITTED);
      const callers = spans(/ (users|orders)$/).map(
        ({ attributes }) => `${attributes['code.file.path']}:${attributes['code.line.number']}`,
      );
      expect(callers).toEqual(WORK_LINES);
    });
  });

  it('takes neither a commit hook nor work left for later for a late query', async () => {
    const { users } = await openTransactional(driver);
    const over = gate();
    let hook, left;
    const findings = await findingsOf(async () => {
      await runInTransaction(async () => {
        hook = new Promise((done) => runOnTransactionCommit(() => done(users.count())));
        left = over.opened.then(() => users.update(1, { name: 'later' }));
      });
      over.open();
      await Promise.all([hook, left]);
    });
    expect(findings).toEqual([]);
    expect(await users.countBy({ name: 'later' })).toBe(1);
  });

  it('observes the root manager although the first sight was inside a transaction', async () => {
    const shop = await openTransactional(driver, { cold: true, logger: false });
    await work(shop);
    expect(spans(/ (users|orders)$/)).toHaveLength(3);
    shop.clear();
    await shop.users.update(1, { name: 'Grace' });
    expect(spanTree()).toEqual(['update User', '  UPDATE users']);
    expect(span('update User').attributes['typeorm.method']).toBe('update');
  });

  it('still rolls back every way in', async () => {
    const { users, dataSource } = await openTransactional(driver);
    const failing = runInTransaction(async () => {
      await users.save({ email: 'new@example.com' });
      await dataSource.createQueryBuilder().delete().from(User).where({ id: 1 }).execute();
      await dataSource.query('DELETE FROM users WHERE id < 4');
      throw new RangeError('changed its mind');
    });
    expect(await errorOf(failing)).toBeInstanceOf(RangeError);
    expect((await users.find()).map(({ id }) => id).sort()).toEqual([1, 2, 3, 4, 5, 6]);
    expect(span('transaction').attributes).toMatchObject({
      'typeorm.transaction.outcome': 'rollback',
      'error.type': 'RangeError',
    });
  });
});

onEachServer((driver) => {
  it('keeps concurrent requests and their REQUIRES_NEW transactions apart', async () => {
    const { users, orders } = await openTransactional(driver);
    const handle = (id) =>
      runInTransaction(async () => {
        await runInTransaction(() => orders.count(), { propagation: Propagation.REQUIRES_NEW });
        await users.countBy({ id });
      });
    await Promise.all(
      range(4).map((id) =>
        runWithContext({ requestId: `r${id}` }, () => inSpan(`r${id}`, () => handle(id))),
      ),
    );
    const reads = spans(/^SELECT/);
    expect(new Set(reads.map(parentOf)).size).toBe(8);
    for (const read of reads) {
      expect(parentOf(read).name).toBe('transaction');
      expect(parentOf(parentOf(read)).name).toBe(read.attributes['request.id']);
    }
  });
});
