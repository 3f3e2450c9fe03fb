import { EventSubscriber, In, LessThan, Not } from 'typeorm';
import { captureQueries } from 'typeorm-tracing/testing';
import { isMysqlFamily, isServer, onEachDriver, release } from '../support';
import { CROWD, useCatalogue, type Model } from './catalogue';
import { codeOf, run } from './follow';
import { follow, perform, type Read } from './follow-read';

const relations = { reviews: true, offers: true };
const where = { id: 1 };
const STRATEGY = "relationLoadStrategy: 'query'";
const joined: Read['calls'] = [
  ['leftJoinAndSelect', 'p.reviews', 'r'],
  ['leftJoinAndSelect', 'p.offers', 'o'],
  ['where', 'p.id < 4'],
];

const lengthsOf = ({ reviews, offers }) => [reviews.length, offers.length];

onEachDriver((driver) => {
  function useModel(model?: Model) {
    const catalogue = useCatalogue(driver, model);
    const followed = async (read: Read) =>
      follow(
        catalogue.dataSource,
        read,
        await perform(catalogue.dataSource, read),
        'joinExplosion',
      );
    return { catalogue, followed };
  }

  describe('two lists', () => {
    const { catalogue, followed } = useModel();

    it('are read by queries of their own', async () => {
      const { hint, rows } = await followed({ method: 'findOne', options: { where, relations } });
      expect(codeOf(hint)).toEqual([STRATEGY]);
      expect(rows.map(lengthsOf)).toEqual([[CROWD, CROWD]]);
    });

    it('keep the page that TypeORM ordered by its keys', async () => {
      const { hint, rows } = await followed({ options: { relations, take: 3 }, sorted: [''] });
      expect(codeOf(hint)).toEqual([`${STRATEGY}, order: { id: 'ASC' }`]);
      expect(rows.map(({ id }) => id)).toEqual([1, 2, 3]);
    });

    it.each(['find', 'findOne'])('stay whole in a %s that selects no key', async (method) => {
      const name = { name: true };
      const select = { ...name, reviews: name, offers: name };
      // TypeORM itself needs the product's key for a findOne.
      const options = { where, relations, select: { ...select, id: method === 'findOne' } };
      const { hint, rows } = await followed({ method, options });
      expect(hint.includes('also mends the lists')).toBe(method === 'findOne');
      expect(hint).toContain(
        `The result then also has ${method === 'find' ? 'id' : 'reviews.id'}.`,
      );
      expect(rows.map(lengthsOf)).toEqual([[CROWD, CROWD]]);
    });

    it('keep an order on each, and are no longer joined', async () => {
      const order = { reviews: { name: 'DESC' }, offers: { name: 'ASC' } };
      const read = { options: { where, relations, order }, sorted: ['reviews', 'offers'] };
      const { hint, selects } = await followed(read);
      expect(hint).toContain('The order on offers then sorts only that list');
      expect(selects.map(({ rows }) => rows)).toEqual([CROWD, CROWD]);
    });

    it('are still reported if the strategy leaves them joined for an order', async () => {
      const order = { reviews: { name: 'DESC' }, offers: { name: 'ASC' } };
      const options = { where, relations, order, relationLoadStrategy: 'query' };
      expect((await followed({ options })).hint).toMatch(/in spite of .* No ready change/);
    });

    it('keep a where that thins one out', async () => {
      const options = { where: { id: 1, offers: { id: LessThan(21) } }, relations };
      expect((await followed({ options })).rows.map(lengthsOf)).toEqual([[CROWD, 20]]);
    });

    it('keep their soft-deleted rows', async () => {
      const { rows } = await followed({ options: { where, relations, withDeleted: true } });
      expect(rows.map(lengthsOf)).toEqual([[CROWD + 1, CROWD]]);
    });

    it('get no code if a where thins out both, or a builder maps both', async () => {
      const some = { id: Not(In([2])) };
      const options = { where: { id: 1, offers: some, reviews: some }, relations };
      const calls = joined.map(([name, ...args]): Read['calls'][0] =>
        name === 'where' ? [name, ...args] : ['leftJoinAndMapMany', `p.all${args[1]}`, ...args],
      );
      for (const read of [{ options }, { calls }]) {
        const { hint } = await followed(read);
        expect(hint).toContain('No ready change is sure to keep this result');
        expect(codeOf(hint)).toEqual([]);
      }
    });

    it('leave a builder one by one, with what is joined to them', async () => {
      const calls: Read['calls'] = [
        ...joined,
        ['leftJoinAndSelect', 'r.author', 'a'],
        ['leftJoinAndSelect', 'r.votes', 'v'],
        ['addOrderBy', 'p.name'],
        ['addOrderBy', 'o.name'],
      ];
      const { hint } = await followed({ calls, sorted: ['', 'offers'] });
      expect(hint).toContain("Remove the join of `'r'` and `'a'` and `'v'`");
    });

    it("say that a builder's limit() then counts other rows", async () => {
      const calls: Read['calls'] = [...joined, ['orderBy', 'p.id'], ['limit', CROWD * CROWD]];
      const { hint, rows } = await followed({ calls });
      expect(hint).toContain('limit() and offset() then count other rows');
      expect(rows.map(({ id }) => id)).toEqual([1, 2, 3]);
    });

    it.each([{ options: { where, relations } }, { calls: joined }])(
      'have the rows that their transaction wrote',
      async (read) => {
        const runner = catalogue.dataSource.createQueryRunner();
        await runner.startTransaction();
        try {
          await runner.manager.insert('Offer', { id: 900, name: 'new', product: where });
          const inside = { manager: runner.manager } as any;
          const { rows } = await follow(inside, read, await perform(inside, read), 'joinExplosion');
          expect(lengthsOf(rows.find(({ id }) => id === 1))).toEqual([CROWD, CROWD + 1]);
        } finally {
          await runner.rollbackTransaction();
          await runner.release();
        }
      },
    );

    if (isServer(driver)) {
      it('keep their locks', async () => {
        // PostgreSQL cannot lock the rows of an outer join.
        const tables = isMysqlFamily(driver) ? undefined : ['product'];
        const options = { where, relations, lock: { mode: 'pessimistic_write', tables } };
        const { hint, selects } = await followed({ options });
        expect(hint).toContain("with the transaction's manager");
        expect(selects.map(({ sql }) => sql.includes('FOR UPDATE'))).toEqual([true, !tables]);
      });
    }
  });

  describe('two eager lists beside an eager many-to-one', () => {
    const { followed } = useModel({ eager: ['reviews', 'offers', 'maker', 'author'] });

    it.each(['findOne', 'findOneBy'])('all stay in the result of %s', async (method) => {
      const { hint, rows } = await followed({ method, options: { where } });
      expect(hint.includes('loadEagerRelations: false')).toBe(release !== '1');
      expect(rows.map(lengthsOf)).toEqual([[CROWD, CROWD]]);
      expect(rows[0].maker).toMatchObject({ id: 'm0' });
      expect(rows[0].reviews.find(({ id }) => id === 2).author).toMatchObject({ id: 1 });
    });

    it('all stay beside a select', async () => {
      const { rows } = await followed({ options: { where, select: { id: true, name: true } } });
      expect(Object.keys(rows[0]).sort()).toEqual(['id', 'maker', 'name', 'offers', 'reviews']);
    });

    if (release === '0.3') {
      it('get no code where an order is on the first of two joins of one list', async () => {
        const options = { where, relations, order: { reviews: { name: 'ASC' } } };
        expect((await followed({ options })).hint).toMatch(/and twice where .* No ready change/);
      });
    }
  });

  describe('the lazy lists of an entity with a composite key and a hook', () => {
    const seen = [];
    @EventSubscriber()
    class Hook {
      afterLoad(entity) {
        if ('shop' in entity) seen.push('__offers__' in entity);
      }
    }
    const { catalogue } = useModel({
      hasCompositeKey: true,
      lazy: ['reviews', 'offers'],
      subscribers: [Hook],
    });
    const hintOf = async () =>
      (await perform(catalogue.dataSource, { calls: joined })).findings[0].hint;

    it('are loaded, after the hook has run', async () => {
      const { dataSource } = catalogue;
      const hint = await hintOf();
      expect(hint).toContain('afterLoad hooks then run on entities that lack these relations');
      expect(seen.splice(0)).toEqual([true, true, true]);
      const calls: Read['calls'] = [joined[0], joined[2], ['orderBy', 'p.id']];
      const { rows } = await perform(dataSource, { calls });
      expect(seen).toEqual([false, false, false]);
      await run(codeOf(hint).at(-1), { manager: dataSource.manager, rows });
      let lists;
      const queries = await captureQueries(async () => {
        lists = await Promise.all(rows.map((row) => row.offers));
      });
      expect(lists.map(({ length }) => length)).toEqual([CROWD, 1, 2]);
      expect(queries).toEqual([]);
    });

    it('are not read for every entity when the call finds none', async () => {
      const code = codeOf(await hintOf()).at(-1);
      const { manager } = catalogue.dataSource;
      expect(await captureQueries(() => run(code, { manager, rows: [] }))).toEqual([]);
    });
  });
});
