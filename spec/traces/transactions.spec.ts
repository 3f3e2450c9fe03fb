import { SpanStatusCode } from '@opentelemetry/api';
import { EventSubscriber } from 'typeorm';
import { runWithContext } from 'typeorm-tracing';
import {
  errorOf,
  inSpan,
  millisecondsOf,
  onEachDriver,
  onEachServer,
  openShop,
  openSpans,
  Order,
  parentOf,
  range,
  slowSql,
  span,
  spans,
  spanTree,
  useSdk,
  User,
} from '../support';

useSdk();

const { ERROR, UNSET } = SpanStatusCode;
const endOf = ({ attributes, status }) => [attributes['typeorm.transaction.outcome'], status.code];

onEachDriver((driver) => {
  it("nests statements and writes under `dataSource.transaction`'s span", async () => {
    const { dataSource } = await openShop(driver);
    await inSpan('POST /orders', () =>
      dataSource.transaction(async (manager) => {
        await manager.findOneBy(User, { id: 1 });
        await manager.save(Order, { total: 1, items: [{ sku: 'a' }] });
      }),
    );
    expect(spanTree()).toEqual([
      'POST /orders',
      '  transaction',
      '    BEGIN',
      '    SELECT users',
      '    insert Order',
      '      INSERT orders',
      '      INSERT order_items',
      '    COMMIT',
    ]);
    expect(endOf(span('transaction'))).toEqual(['commit', UNSET]);
  });

  it('leaves a statement under a span that the application opened inside the transaction', async () => {
    const { dataSource } = await openShop(driver);
    await dataSource.transaction((manager) => inSpan('pricing', () => manager.count(User)));
    expect(parentOf(span('SELECT users')).name).toBe('pricing');
  });

  it.each(['commit', 'rollback'])(
    'gives the %s of `transaction()` to a transaction that its callback started anew',
    async (outcome) => {
      const { dataSource } = await openShop(driver);
      await dataSource
        .transaction(async ({ queryRunner }) => {
          await queryRunner.commitTransaction();
          await queryRunner.startTransaction();
          if (outcome === 'rollback') throw new RangeError('second batch');
        })
        .catch((error) => expect(error.message).toBe('second batch'));
      expect(spans('transaction').map((each) => endOf(each)[0])).toEqual(['commit', outcome]);
    },
  );

  it('records the throw that rolled it back', async () => {
    const { dataSource } = await openShop(driver);
    await errorOf(dataSource.transaction(() => Promise.reject(new RangeError('out of stock'))));
    expect(spanTree()).toEqual(['transaction', '  BEGIN', '  ROLLBACK']);
    expect(endOf(span('transaction'))).toEqual(['rollback', ERROR]);
    expect(span('transaction').attributes['error.type']).toBe('RangeError');
    expect(span('transaction').status.message).toBe('out of stock');
  });

  it('fails the transaction of a failed `save`', async () => {
    const { users } = await openShop(driver);
    await errorOf(users.save({ email: 'user1@example.com' }));
    expect(spanTree()).toEqual([
      'insert User',
      '  transaction',
      '    BEGIN',
      '    INSERT users',
      '    ROLLBACK',
    ]);
    expect(endOf(span('transaction'))).toEqual(['rollback', ERROR]);
    expect(span('transaction').status.message).not.toContain('user1@example.com');
  });

  it.each(['commit', 'rollback'])(
    "follows a manual runner's %s, which is no error",
    async (outcome) => {
      const { dataSource } = await openShop(driver);
      const runner = dataSource.createQueryRunner();
      await runner.startTransaction();
      await runner.query('SELECT * FROM users');
      await runner[`${outcome}Transaction`]();
      await runner.query('SELECT * FROM orders');
      await runner.release();
      expect(spanTree()).toEqual([
        'transaction',
        '  BEGIN',
        '  SELECT users',
        `  ${outcome.toUpperCase()}`,
        'SELECT orders',
      ]);
      expect(endOf(span('transaction'))).toEqual([outcome, UNSET]);
    },
  );

  it('nests savepoints, each with its own outcome', async () => {
    const { dataSource } = await openShop(driver);
    await dataSource.transaction(async (manager) => {
      await manager.transaction((inner) => inner.count(User));
      await errorOf(manager.transaction(() => Promise.reject(new Error('undone'))));
      await manager.count(Order);
    });
    expect(spanTree().filter((name) => !/SAVEPOINT|ROLLBACK|RELEASE/.test(name))).toEqual([
      'transaction',
      '  BEGIN',
      '  savepoint',
      '    SELECT users',
      '  savepoint',
      '  SELECT orders',
      '  COMMIT',
    ]);
    expect(spans(/SAVEPOINT|ROLLBACK|RELEASE/).map((each) => parentOf(each).name)).toEqual(
      range(4).map(() => 'savepoint'),
    );
    expect(spans('savepoint').map(endOf)).toEqual([
      ['commit', UNSET],
      ['rollback', ERROR],
    ]);
    expect(endOf(span('transaction'))).toEqual(['commit', UNSET]);
  });

  it('records the isolation level', async () => {
    const { dataSource } = await openShop(driver);
    await dataSource.transaction('SERIALIZABLE', (manager) => manager.count(User));
    expect(span('transaction').attributes['typeorm.transaction.isolation']).toBe('SERIALIZABLE');
    expect(spans().filter((each) => !parentOf(each))).toHaveLength(1);
  });

  it('gives each of five statements in one transaction its own time', async () => {
    const { dataSource, lines } = await openShop(driver);
    await dataSource.transaction(async (manager) => {
      for (let n = 0; n < 5; n += 1) await manager.query(slowSql(driver, 20));
    });
    // Running totals would add up to three times the whole.
    const total = lines.reduce((sum, { durationMs }) => sum + durationMs, 0);
    expect(lines).toHaveLength(7);
    expect(total).toBeLessThanOrEqual(millisecondsOf(span('transaction')) + 0.01);
    for (const { durationMs } of lines.slice(1, 6)) expect(durationMs).toBeGreaterThan(2);
  });

  it('is `abandoned` when the DataSource is destroyed inside it', async () => {
    const { dataSource } = await openShop(driver);
    await dataSource.createQueryRunner().startTransaction();
    await dataSource.destroy();
    expect(endOf(span('transaction'))).toEqual(['abandoned', UNSET]);
  });

  it.each([
    ['beforeTransactionStart', ['rollback', ERROR]],
    ['beforeTransactionCommit', ['rollback', ERROR]],
    ['afterTransactionCommit', ['commit', UNSET]],
  ])("tells what really happened when a subscriber's %s throws", async (hook, end) => {
    let isArmed = false;
    @EventSubscriber()
    class Thrower {
      [hook]() {
        if (isArmed) throw new Error('from a hook');
      }
    }
    const { dataSource } = await openShop(driver, { subscribers: [Thrower] });
    isArmed = true;
    await expect(dataSource.transaction((manager) => manager.count(User))).rejects.toThrow(
      'from a hook',
    );
    expect(endOf(span('transaction'))).toEqual(end);
  });
});

// MariaDB and MySQL have no deferred constraints.
onEachDriver(
  (driver) => {
    it('is a failed rollback when COMMIT fails', async () => {
      const { dataSource, clear } = await openShop(driver);
      await dataSource.query(
        'CREATE TABLE gifts (tag int REFERENCES tags (id) DEFERRABLE INITIALLY DEFERRED)',
      );
      if (driver === 'sqljs') await dataSource.query('PRAGMA foreign_keys = ON');
      clear();
      await errorOf(
        dataSource.transaction((manager) => manager.query('INSERT INTO gifts VALUES (404)')),
      );
      expect(spanTree()).toEqual([
        'transaction',
        '  BEGIN',
        '  INSERT gifts',
        '  COMMIT',
        '  ROLLBACK',
      ]);
      expect(span('COMMIT').status.code).toBe(ERROR);
      expect(endOf(span('transaction'))).toEqual(['rollback', ERROR]);
    });
  },
  ['sqlite', 'better-sqlite3', 'sqljs', 'postgres'],
);

onEachDriver(
  (driver) => {
    it('is a rollback when the server answers COMMIT with one', async () => {
      const { dataSource } = await openShop(driver);
      await dataSource.transaction((manager) => errorOf(manager.query('SELECT * FROM missing')));
      expect(span('transaction').attributes['typeorm.transaction.outcome']).toBe('rollback');
    });
  },
  ['postgres'],
);

onEachServer((driver) => {
  it('is `abandoned` when its runner is released inside it, savepoints included', async () => {
    const { dataSource } = await openShop(driver);
    const runner = dataSource.createQueryRunner();
    await runner.startTransaction();
    await runner.startTransaction();
    await runner.release();
    expect(spans(/^(transaction|savepoint)$/).map(endOf)).toEqual([
      ['abandoned', UNSET],
      ['abandoned', UNSET],
    ]);
  });

  it('leaves out a statement that takes another connection', async () => {
    const { dataSource, users } = await openShop(driver);
    await inSpan('request', () => dataSource.transaction(() => users.count()));
    expect(parentOf(span('SELECT users')).name).toBe('request');
  });
});

onEachDriver(
  (driver) => {
    it.each([
      ['spans', (name, fn) => inSpan(name, fn), 'B'],
      ['units of work', (name, fn) => runWithContext({ requestId: name }, fn), undefined],
    ])(
      "keeps another request's statement on the shared runner out of it, by %s",
      async (_, request, parent) => {
        const { dataSource, users } = await openShop(driver);
        let begun, resume;
        const hasBegun = new Promise((resolve) => (begun = resolve));
        const first = request('A', () =>
          dataSource.transaction(async (manager) => {
            await new Promise((resolve) => begun((resume = resolve)));
            await manager.count(Order);
          }),
        );
        await hasBegun;
        // This releases the runner too, which abandons nothing.
        await request('B', () => users.count());
        expect(openSpans()).toContain('transaction');
        resume();
        await first;
        expect(parentOf(span('SELECT users'))?.name).toBe(parent);
        expect(parentOf(span('SELECT orders')).name).toBe('transaction');
        expect(endOf(span('transaction'))).toEqual(['commit', UNSET]);
      },
    );

    it('keeps overlapping transactions on the shared runner in their own traces', async () => {
      const { dataSource } = await openShop(driver);
      await Promise.allSettled(
        range(20).map(async (n) => {
          for (let wait = 0; wait < n * 3; wait += 1) await Promise.resolve();
          return runWithContext({ requestId: `r${n}` }, () =>
            inSpan(`r${n}`, () => dataSource.transaction((manager) => manager.count(User))),
          );
        }),
      );
      expect(spans(/^(transaction|savepoint)$/)).toHaveLength(20);
      for (const each of spans(/^(?!r\d+$)/)) {
        expect(each.spanContext().traceId).toBe(
          span(each.attributes['request.id'] as string).spanContext().traceId,
        );
      }
    });
  },
  ['sqlite', 'better-sqlite3', 'sqljs'],
);
