import { createNamespace, destroyNamespace } from 'cls-hooked';
import { EventSubscriber } from 'typeorm';
import { instrument, runWithContext } from 'typeorm-tracing';
import {
  errorOf,
  driversWithQueryEvents,
  here,
  idOf,
  inSpan,
  isMysqlFamily,
  onCleanUp,
  onEachDriver,
  openShop,
  openSpans,
  parentOf,
  range,
  release,
  slowSql,
  span,
  spans,
  spanTree,
  statementSpans,
  until,
  useSdk,
} from '../support';

useSdk();

const ids = range(50).map((n) => `request-${n}`);
const observed = (lines) => lines.filter(({ sql }) => sql && !sql.includes('last_insert_rowid'));

onEachDriver((driver) => {
  // There the event that shows a statement comes before the logger has seen the DataSource.
  const isLoggerTooLate = release === 'oldest' && driver === 'sqlite';

  describe.each([
    ['both lines', {}],
    ['the subscriber alone', { logger: false }],
    ...(isLoggerTooLate ? [] : [['the logger alone', { subscriber: false }] as const]),
  ] as const)('with %s', (_, only: { logger?: false; subscriber?: false }) => {
    it('gives a first burst of 50 requests one correct line and span each', async () => {
      const context = createNamespace('burst');
      onCleanUp(() => destroyNamespace('burst'));
      const options = { logger: { context }, subscriber: { context }, ...only, cold: true };
      const { users, dataSource, lines } = await openShop(driver, options);
      // Every fifth fails, and the others tell their request by the number of rows.
      const rowsOf = (n: number) => (n % 5 === 4 ? undefined : (n % 5) + 1);
      await Promise.allSettled(
        ids.map((id, n) =>
          context.runAndReturn(() => {
            context.set('requestId', id);
            return inSpan(id, () =>
              rowsOf(n)
                ? users.find({ take: rowsOf(n) })
                : dataSource.query('SELECT * FROM missing'),
            );
          }),
        ),
      );

      const expected = Object.fromEntries(ids.map((id, n) => [id, rowsOf(n) ?? 'failed']));
      if (only.logger !== false) {
        expect(lines).toHaveLength(50);
        const logged = lines.map((line) => [line.requestId, line.error ? 'failed' : line.rows]);
        expect(Object.fromEntries(logged)).toEqual(expected);
        for (const line of lines)
          expect(line.trace_id).toBe(span(line.requestId).spanContext().traceId);
      }
      if (only.subscriber !== false) {
        expect(statementSpans()).toHaveLength(50);
        const traced = statementSpans().map(({ attributes }) => [
          attributes['request.id'],
          attributes['error.type'] ? 'failed' : attributes['db.response.returned_rows'],
        ]);
        expect(Object.fromEntries(traced)).toEqual(expected);
        for (const each of statementSpans())
          expect(parentOf(each).name).toBe(each.attributes['request.id']);
      }
    });

    it('gives the very first statement the line that awaits it, where V8 knows that', async () => {
      const { users, lines } = await openShop(driver, { ...only, cold: true });
      // There the first event comes before TypeORM's promises are chained to the application's.
      const hasAsyncFrames =
        release === 'oldest'
          ? !isMysqlFamily(driver) || only.logger !== false
          : driver !== 'sqlite';
      const caller = hasAsyncFrames ? here(1) : undefined;
      await users.findOneBy({ id: 1 });
      const callers = statementSpans().map(
        ({ attributes: { 'code.file.path': file, 'code.line.number': line } }) =>
          file && `${file}:${line}`,
      );
      expect(callers).toEqual(only.subscriber === false ? [] : [caller]);
      expect(lines.map((line) => line.caller)).toEqual(only.logger === false ? [] : [caller]);
    });

    it.each(['SELECT * FROM missing', "INSERT INTO tags (id, label) VALUES (1, 'taken')"])(
      'records the failure of a very first %s',
      async (sql) => {
        const { dataSource, lines } = await openShop(driver, { ...only, cold: true });
        await errorOf(dataSource.query(sql));
        expect(lines.map(({ message }) => message)).toEqual(
          only.logger === false ? [] : ['query failed'],
        );
        expect(spans().map(({ status }) => status.code)).toEqual(
          only.subscriber === false ? [] : [2],
        );
      },
    );
  });

  it('logs a slow first statement once, though TypeORM reports it as slow too', async () => {
    const { dataSource, lines } = await openShop(driver, {
      cold: true,
      logger: { slowThresholdMs: undefined },
      dataSource: { maxQueryExecutionTime: 1 },
    });
    await dataSource.query(slowSql(driver, 20));
    expect(lines.map(({ message }) => message)).toEqual(['slow query']);
  });

  describe.each([
    ['both lines', {}],
    ['the subscriber alone', { logger: false }],
  ] as const)('with %s', (_, only) => {
    it('gives a `save` as the very first call its operation span', async () => {
      const { users } = await openShop(driver, { ...only, cold: true });
      await users.save({ email: 'new@example.com', orders: [{ total: 1 }] });
      const operation = span('insert User');
      expect(operation.attributes).toMatchObject({
        'typeorm.method': 'save',
        'typeorm.entities.inserted': 2,
      });
      for (const name of ['INSERT users', 'INSERT orders']) {
        const parent = parentOf(span(name));
        expect(parent.name === 'transaction' ? parentOf(parent) : parent).toBe(operation);
      }
      expect(spans(/^(insert|save|update) /)).toHaveLength(1);
    });

    it('gives each of a first burst of writes its own operation span', async () => {
      const { users, lines } = await openShop(driver, { ...only, cold: true });
      const write = (id: string, n: number): Promise<unknown> =>
        n % 2 ? users.insert({ email: id }) : users.save({ email: id }, { transaction: false });
      await Promise.all(ids.map((id, n) => runWithContext({ requestId: id }, () => write(id, n))));

      const requestOf = ({ attributes }) => attributes['request.id'];
      expect(spans('insert User').map(requestOf).sort()).toEqual([...ids].sort());
      expect(spans('INSERT users')).toHaveLength(50);
      for (const insert of spans('INSERT users')) {
        expect([parentOf(insert).name, requestOf(parentOf(insert))]).toEqual([
          'insert User',
          requestOf(insert),
        ]);
      }
      if (!('logger' in only)) {
        expect(
          observed(lines)
            .map((line) => line.span_id)
            .sort(),
        ).toEqual(statementSpans().map(idOf).sort());
      }
    });

    it('keeps the calls that follow a first write out of its span', async () => {
      const { users, orders } = await openShop(driver, { ...only, cold: true });
      await Promise.all([users.update(1, { name: 'Ann' }), orders.delete(1), orders.count()]);
      expect(
        spans()
          .map((each) => [each.name, parentOf(each)?.name])
          .sort(),
      ).toEqual([
        ['DELETE orders', 'remove Order'],
        ['SELECT orders', undefined],
        ['UPDATE users', 'update User'],
        ['remove Order', undefined],
        ['update User', undefined],
      ]);
    });

    it('ends the span of a first write that fails', async () => {
      const { users } = await openShop(driver, { ...only, cold: true });
      await errorOf(users.save({ email: 'user1@example.com' }));
      expect(span('insert User').status.code).toBe(2);
    });

    it('ends the span of a first write that another subscriber stops', async () => {
      @EventSubscriber()
      class Veto {
        beforeInsert() {
          throw new Error('vetoed');
        }
      }
      const { users } = await openShop(driver, { ...only, cold: true, subscribers: [Veto] });
      await expect(users.insert({ email: 'new@example.com' })).rejects.toThrow('vetoed');
      await until(() => openSpans().length === 0);
      expect(spanTree()).toEqual(['insert User']);
    });
  });

  it('has no gap when `instrument()` comes before the first call', async () => {
    const { dataSource, users, linesOf } = await openShop(driver, {
      cold: true,
      subscriber: false,
    });
    instrument(dataSource);
    const [caller] = [here(), await errorOf(users.findOneByOrFail({ id: 404 }))];
    expect(linesOf('record not found')).toEqual([expect.objectContaining({ caller })]);
    expect(spanTree()).toEqual(['find User', '  SELECT users']);
  });
}, driversWithQueryEvents);
