import { SpanStatusCode } from '@opentelemetry/api';
import { EventSubscriber } from 'typeorm';
import { runWithContext } from 'typeorm-tracing';
import {
  driversWithQueryEvents,
  errorOf,
  here,
  inSpan,
  onEachDriver,
  openShop,
  parentOf,
  span,
  spans,
  spanTree,
  Tag,
  User,
  useSdk,
} from '../support';

useSdk();

const save = (users) => users.save({ email: 'new@example.com' }, { reload: false });

onEachDriver((driver) => {
  describe.each(['before', 'after'])('a subscriber listed %s ours', (place) => {
    async function openWith(hooks) {
      const shop = await openShop(driver);
      if (place === 'before') shop.dataSource.subscribers.unshift(hooks);
      else shop.dataSource.subscribers.push(hooks);
      return shop;
    }

    it.each([
      ['beforeTransactionStart', 6],
      ['afterTransactionStart', 6],
      ['beforeInsert', 6],
      ['afterInsert', 6],
      ['beforeTransactionCommit', 6],
      ['afterTransactionCommit', 7],
    ])('that throws in %s fails the save, whose spans all end', async (hook, userCount) => {
      const thrown = new RangeError('refused');
      const hooks = { [hook]: () => Promise.reject(thrown) };
      const { users, linesOf } = await openWith(hooks);
      expect(await errorOf(save(users))).toBe(thrown);
      delete hooks[hook];

      expect(span(/ User$/).attributes['error.type']).toBe('RangeError');
      const outcome = userCount === 7 ? 'commit' : 'rollback';
      expect(
        spans('transaction').map(({ attributes }) => attributes['typeorm.transaction.outcome']),
      ).toEqual([outcome]);
      expect(linesOf('query failed').filter(({ sql }) => sql !== 'ROLLBACK')).toEqual([]);
      expect(await users.count()).toBe(userCount);
    });

    const withQueryEvents = driversWithQueryEvents.includes(driver) ? it : it.skip;
    withQueryEvents('that throws in beforeQuery gives one failed line and span', async () => {
      const thrown = new RangeError('refused');
      const beforeQuery = () => {
        throw thrown;
      };
      const { users, lines } = await openWith({ beforeQuery });
      expect(await errorOf(users.find())).toBe(thrown);
      expect(lines).toMatchObject([{ message: 'query failed', error: { type: 'RangeError' } }]);
      expect(span('SELECT users').status.code).toBe(SpanStatusCode.ERROR);
    });

    it('that reads and writes in its hooks has spans and callers of its own', async () => {
      const caller = here(3);
      const { users, linesOf } = await openWith({
        listenTo: () => User,
        beforeInsert: ({ manager }) => manager.count(Tag),
        afterInsert: ({ manager }) => manager.update(Tag, 1, { label: 'audited' }),
      });
      await runWithContext({ requestId: 'r1' }, () => inSpan('request', () => save(users)));
      expect(spanTree()).toEqual([
        'request',
        '  insert User',
        '    transaction',
        '      BEGIN',
        '      SELECT tags',
        '      INSERT users',
        '      update Tag',
        '        UPDATE tags',
        '      COMMIT',
      ]);
      expect(linesOf('query').map(({ requestId }) => requestId)).toEqual(Array(5).fill('r1'));
      expect(linesOf('query')[1].caller).toBe(caller);
      expect(span('insert User').attributes).toMatchObject({
        'typeorm.entities.inserted': 1,
        'typeorm.entities.updated': 0,
      });
    });
  });

  it('records a query that a listed subscriber runs after each load', async () => {
    @EventSubscriber()
    class Enricher {
      listenTo = () => User;
      afterLoad(_, { manager }) {
        return manager.count(Tag);
      }
    }
    const { users, linesOf } = await openShop(driver, { subscribers: [Enricher] });
    await inSpan('request', () => users.find());
    expect(linesOf('query').map(({ table }) => table)).toEqual(['users', ...Array(6).fill('tags')]);
    expect(spans('SELECT tags').map((each) => parentOf(each).name)).toEqual(
      Array(6).fill('request'),
    );
  });
});
