import { SpanKind } from '@opentelemetry/api';
import { DataSource, Table } from 'typeorm';
import { runWithContext, SpanSubscriber, TracingLogger } from 'typeorm-tracing';
import {
  anyDriver,
  closeLater,
  entities,
  errorOf,
  here,
  idOf,
  lineCollector,
  newDatabase,
  Note,
  onEachDriver,
  openShop,
  spans,
  statementSpans,
  useSdk,
  User,
} from '../support';

useSdk();

/** Each gives the line that it runs on, and the call. */
const WAYS: Record<string, (shop) => [string, Promise<unknown>]> = {
  'the manager': ({ dataSource }) => [here(), dataSource.manager.findOneBy(User, { id: 1 })],
  'a repository': ({ users }) => [here(), users.findOneBy({ id: 1 })],
  'active record': () => [here(), Note.findOneBy({ id: 1 })],
  'a QueryBuilder': ({ users }) => [here(), users.createQueryBuilder('u').getMany()],
  'a cloned builder': ({ users }) => [here(), users.createQueryBuilder('u').clone().getCount()],
  'a raw builder': ({ users }) => [here(), users.createQueryBuilder().select('id').getRawOne()],
  'dataSource.query': ({ dataSource }) => [here(), dataSource.query('SELECT * FROM users')],
  'repository.query': ({ users }) => [here(), users.query('SELECT * FROM users')],
  'a query runner': ({ runner }) => [here(), runner.query('SELECT * FROM users')],
  "a runner's manager": ({ runner }) => [here(), runner.manager.count(User)],
  'a lazy relation': ({ note }) => [here(), note.author],
  exists: ({ users }) => [here(), users.exist?.({}) ?? users.exists({})],
  sum: ({ orders }) => [here(), orders.sum('total')],
};

onEachDriver((driver) => {
  it('gives one line and one span, with the request and the caller, for every way in', async () => {
    const shop = await openShop(driver);
    const runner = shop.dataSource.createQueryRunner();
    const note = await Note.findOneBy({ id: 1 });
    for (const [way, run] of Object.entries(WAYS)) {
      shop.clear();
      const caller = await runWithContext({ requestId: way }, async () => {
        const [line, call] = run({ ...shop, runner, note });
        await call;
        return line;
      });
      expect(spans()).toHaveLength(1);
      const [{ attributes, kind }] = spans();
      expect(shop.linesOf('query')).toEqual([
        expect.objectContaining({ requestId: way, caller, span_id: idOf(spans()[0]) }),
      ]);
      expect(kind).toBe(SpanKind.CLIENT);
      expect(attributes['request.id']).toBe(way);
      expect(`${attributes['code.file.path']}:${attributes['code.line.number']}`).toBe(caller);
    }
    await runner.release();
  });

  it('gives every statement of a call in several steps the line of that call', async () => {
    const { users, lines, clear } = await openShop(driver);
    const relations = { orders: true };
    const calls: (() => [string, Promise<unknown>])[] = [
      () => [here(), users.find({ relations, take: 2 })],
      () => [here(), users.findAndCount({ take: 2 })],
      () => [here(), users.find({ relations, relationLoadStrategy: 'query' })],
      () => [here(), users.find({ loadRelationIds: true })],
      () => [here(), users.save({ email: 'new@example.com', orders: [{ total: 1 }] })],
      () => [here(), users.createQueryBuilder().useTransaction(true).getMany()],
    ];
    for (const call of calls) {
      clear();
      const [caller, result] = call();
      await result;
      // sql.js reads a new row's id past the runner, which has a spec of its own.
      const own = lines.filter(({ sql }) => !sql.includes('last_insert_rowid'));
      expect(own.length).toBeGreaterThan(1);
      expect(own.map((line) => line.caller)).toEqual(own.map(() => caller));
      expect(statementSpans()).toHaveLength(own.length);
    }
  });

  it("gives the statements in a transaction's callback their own lines of code", async () => {
    const { dataSource, lines } = await openShop(driver);
    const [outer, inner] = [here(1), here(2)];
    await dataSource.transaction(async (manager) => {
      await manager.count(User);
    });
    expect(lines.map((line) => line.caller)).toEqual([outer, inner, outer]);
  });

  it('sees migrations, with the lines of the migration', async () => {
    let caller;
    class AddCoupons1700000000000 {
      async up(runner) {
        caller = here(1);
        await runner.createTable(
          new Table({ name: 'coupons', columns: [{ name: 'n', type: 'int' }] }),
        );
      }
      async down() {}
    }
    const { dataSource, linesOf } = await openShop(driver, {
      dataSource: { migrations: [AddCoupons1700000000000] },
    });
    await dataSource.runMigrations();
    const created = linesOf('query').filter(({ table }) => table === 'coupons');
    expect(created).toEqual([expect.objectContaining({ caller })]);
    expect(statementSpans()).toHaveLength(
      linesOf('query').filter((line) => 'durationMs' in line).length,
    );
  });

  it('sees `synchronize` during `initialize()`', async () => {
    const { lines, write } = lineCollector();
    const dataSource = new DataSource({
      ...(await newDatabase(driver)),
      entities,
      dropSchema: true,
      synchronize: true,
      logger: new TracingLogger({ logger: write, level: 'info', slowThresholdMs: 0 }),
      subscribers: [SpanSubscriber],
    });
    await closeLater(dataSource).initialize();
    const created = lines.filter(
      ({ sql, table }) => /^CREATE TABLE/.test(sql) && table === 'users',
    );
    expect(created).toHaveLength(1);
    expect(spans('CREATE TABLE users').map(idOf)).toEqual([created[0].span_id]);
  });

  it('works with the logger alone', async () => {
    const { users, lines } = await openShop(driver, { subscriber: false });
    await users.find();
    expect(lines).toEqual([expect.objectContaining({ message: 'query', table: 'users', rows: 6 })]);
    expect(spans()).toEqual([]);
  });

  it('works with the subscriber alone', async () => {
    const { users } = await openShop(driver, { logger: false });
    await users.find();
    expect(spans().map(({ name }) => name)).toEqual(['SELECT users']);
  });
});

it('knows the caller of a rare failure, after many quiet calls that came a shorter way', async () => {
  const insertVia = (repository) => repository.insert({ email: 'user1@example.com' });
  const { dataSource, users, lines } = await openShop(anyDriver, {
    logger: { level: 'error', caller: { skip: ['insertVia'] } },
    subscriber: false,
  });
  for (let n = 0; n < 150; n += 1) {
    await dataSource.query('SELECT 1');
    await dataSource.manager.insert(User, { email: `${n}` });
  }
  const callers = [here(1), here(2)];
  await errorOf(Note.query('SELECT * FROM missing'));
  await errorOf(insertVia(users));
  expect(lines.map(({ caller }) => caller)).toEqual(callers);
});

it("lets a test replace the DataSource's methods", async () => {
  const { dataSource, users } = await openShop(anyDriver);
  for (const name of ['createQueryBuilder', 'query', 'transaction']) {
    expect(Object.getOwnPropertyDescriptor(dataSource, name)).toBeUndefined();
  }
  const spy = jest.spyOn(dataSource, 'createQueryBuilder');
  await users.count();
  expect(dataSource.createQueryBuilder).toHaveBeenCalledTimes(1);
  spy.mockRestore();
});
