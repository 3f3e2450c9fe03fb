import { MoreThan } from 'typeorm';
import { isMysqlFamily, isServer, onEachDriver, range, release } from '../support';
import { CROWD, PRODUCTS, useCatalogue, type Model } from './catalogue';
import { codeOf } from './follow';
import { follow, perform, type Kind, type Read } from './follow-read';

type Calls = Read['calls'];

const reviews: Calls[0] = ['leftJoinAndSelect', 'p.reviews', 'r'];
const five: Calls[0] = ['limit', 5];
const TAKE = '.take(limit).skip(offset)';
const RANK = 'ROW_NUMBER()';
const NONE = 'No ready change';
const sorted = [''];

onEachDriver((driver) => {
  const lock: Calls[0] = [
    'setLock',
    'pessimistic_write',
    undefined,
    isMysqlFamily(driver) ? undefined : ['p'],
  ];

  function useModel(model?: Model) {
    const catalogue = useCatalogue(driver, model);
    const followed = (kind: Kind) => async (read: Read) =>
      follow(catalogue.dataSource, read, await perform(catalogue.dataSource, read), kind);
    return { catalogue, limited: followed('limitedJoin'), unbounded: followed('unboundedRead') };
  }

  describe('a catalogue', () => {
    const { catalogue, limited, unbounded } = useModel();

    describe('limitedJoin', () => {
      it.each<[string, Calls, string]>([
        ['a property', [['orderBy', 'p.name']], TAKE],
        ['an expression', [['orderBy', 'LOWER(p.name)', 'DESC']], "addSelect('(LOWER(p.name))'"],
        ['a database name', [['orderBy', 'p.product_name']], ".orderBy('p.name', 'ASC')"],
        ['a column that is not selected', [['orderBy', 'p.cost']], "addSelect('(p.cost)'"],
        [
          'a selection',
          [
            ['addSelect', 'LOWER(p.name)', 'lower_name'],
            ['orderBy', 'lower_name'],
          ],
          TAKE,
        ],
        [
          "the list's column",
          [
            ['where', 'r.id > 0'],
            ['orderBy', 'r.id'],
          ],
          RANK,
        ],
        [
          "a property, then the list's column",
          [
            ['orderBy', 'p.name'],
            ['addOrderBy', 'r.name'],
          ],
          RANK,
        ],
        [
          'a property that is selected twice',
          [
            ['addSelect', 'p.name'],
            ['orderBy', 'p.name'],
          ],
          RANK,
        ],
      ])('gives five whole entities in the order of %s', async (_, order, code) => {
        const { hint, rows } = await limited({ calls: [reviews, ...order, five], sorted });
        expect(hint).toContain(code);
        expect(rows).toHaveLength(5);
      });

      it("keeps the offset and the count under an order on the list's column", async () => {
        const calls: Calls = [
          reviews,
          ['where', 'r.id > :id', { id: 0 }],
          ['orderBy', 'r.id'],
          five,
          ['offset', 2],
        ];
        const { rows, count } = await limited({
          method: 'getManyAndCount',
          calls,
          sorted: ['', 'reviews'],
        });
        expect(rows.map(({ id }) => id)).toEqual([3, 4, 6, 7, 8]);
        expect(count).toBe(83);
      });

      it('adds the key without which take() would leave one row in each list', async () => {
        const calls: Calls = [
          ['leftJoin', 'p.reviews', 'r'],
          ['addSelect', ['r.name']],
          ['orderBy', 'p.id'],
          five,
        ];
        const { hint, rows } = await limited({ calls, sorted });
        expect(hint).toContain('The result then also has reviews.id.');
        expect(rows[0].reviews).toHaveLength(CROWD);
      });

      it.each(['p', 'r'])('shows no value of an order on %s', async (alias) => {
        const sql1 = `CASE WHEN ${alias}.name = 'n1000' THEN 0 ELSE 1 END`;
        const calls: Calls = [reviews, ['orderBy', sql1], ['addOrderBy', 'p.id'], five];
        const { hint } = await limited({ calls, sorted, variables: { sql1 } });
        expect(hint).not.toContain('n1000');
        expect(hint).toContain('sql1 is the SQL of term 1 of your order');
      });

      it('gives no code for a grouped read', async () => {
        const calls: Calls = [
          reviews,
          ['groupBy', 'p.id'],
          ['addGroupBy', 'r.id'],
          ['orderBy', 'p.id'],
          five,
        ];
        expect((await limited({ calls })).hint).toContain(NONE);
      });

      it("leaves alone the limit on one entity's list", async () => {
        const calls: Calls = [reviews, ['where', 'p.id = 1'], five];
        const { rows, findings } = await perform(catalogue.dataSource, { method: 'getOne', calls });
        expect(rows[0].reviews).toHaveLength(5);
        expect(findings).toEqual([]);
      });

      if (isServer(driver)) {
        it('says that take() locks more rows, and gives no code where take() cannot page', async () => {
          const { hint, selects } = await limited({
            calls: [reviews, ['orderBy', 'p.id'], five, lock],
            sorted,
          });
          expect(hint).toContain('take() locks every row that matches');
          expect(selects[0].sql).toMatch(/FOR UPDATE[^)]*\) .distinctAlias/);
          const byList: Calls = [reviews, ['where', 'r.id > 0'], ['orderBy', 'r.id'], five, lock];
          expect((await limited({ calls: byList })).hint).toContain(NONE);
        });
      }
    });

    describe('unboundedRead', () => {
      it.each<[string, Read, string]>([
        ['find', { options: {} }, "`take: 100, skip, order: { id: 'ASC' }`"],
        [
          'findBy',
          { method: 'findBy', options: { where: { id: MoreThan(0) } } },
          'Call find({ where })',
        ],
        [
          'findAndCount',
          { method: 'findAndCount', options: { order: { id: 'DESC' } }, sorted },
          '`take: 100, skip`',
        ],
        [
          'a find with optional paging',
          { options: { take: undefined, skip: undefined } },
          '`take: take ?? 100, order',
        ],
        [
          'a find with an order that has ties',
          { options: { order: { grade: 'DESC' } } },
          "{ grade: 'DESC', id: 'ASC' }",
        ],
        [
          'a find with a list, no keys and an order that is not selected',
          {
            options: {
              relations: { reviews: true },
              select: { name: true, reviews: { name: true } },
              order: { cost: 'ASC' },
            },
            sorted,
          },
          'also has id, reviews.id, cost',
        ],
        ['a builder', { calls: [] }, "`.addOrderBy('p.id', 'ASC')`"],
        [
          'a builder with a list',
          { calls: [reviews, ['orderBy', 'LOWER(p.name)']], sorted },
          "'sort1'",
        ],
        [
          'a builder in the order of its list',
          {
            calls: [reviews, ['orderBy', 'p.name'], ['addOrderBy', 'r.name']],
            sorted: ['', 'reviews'],
          },
          RANK,
        ],
      ])('pages %s', async (_, read, code) => {
        const { hint, rows } = await unbounded(read);
        expect(hint).toContain(code);
        expect(hint).not.toContain('stream');
        expect(rows).toHaveLength(100);
      });

      it('keeps the count of a find with a select', async () => {
        const options = { select: { shop: true } };
        const { hint, count } = await unbounded({ method: 'findAndCount', options });
        expect(hint.includes('Get the total from')).toBe(release === '1');
        expect(count).toBe(PRODUCTS);
      });

      if (release === 'oldest') {
        it('gives a take of 0 the default too', async () => {
          const { rows } = await unbounded({ options: { take: 0 }, variables: { take: 0 } });
          expect(rows).toHaveLength(100);
        });
      }

      it.each<[string, Calls]>([
        ['no join', []],
        ['a join', [['leftJoinAndSelect', 'p.maker', 'm']]],
      ])(
        "keeps other requests' pages of a builder with limit(), offset() and %s",
        async (_, joins) => {
          const calls: Calls = [...joins, ['orderBy', 'p.id']];
          const { hint } = await unbounded({
            calls: [...calls, ['offset', undefined], ['limit', undefined]],
            sorted,
          });
          const variables = { offset: 40, limit: 20 };
          const before = `query${codeOf(hint)[0]}`;
          const { rows } = await perform(catalogue.dataSource, { calls, before, variables });
          expect(rows.map(({ id }) => id)).toEqual(range(20).map((n) => 41 + n));
        },
      );

      it.each<[string, Calls, string]>([
        ['no join', [['orderBy', 'p.name']], '`.limit(1)`'],
        ['a list', [reviews, ['orderBy', 'p.id']], '`.take(1)`'],
        ['an order on its list', [reviews, ['orderBy', 'p.id'], ['addOrderBy', 'r.name']], RANK],
      ])('builds one entity for a getOne with %s', async (_, calls, code) => {
        const { hint, selects } = await unbounded({ method: 'getOne', calls, sorted });
        expect(hint).toContain(code);
        expect(selects.at(-1).rows).toBe(calls.includes(reviews) ? CROWD : 1);
      });

      it('gives no code for a find in the order of its list, or a read by find options on a builder', async () => {
        const relations = { reviews: true };
        const options = { relations, order: { reviews: { name: 'ASC' } } };
        for (const read of [
          { options },
          { calls: [['setFindOptions', { relations }]] },
        ] as Read[]) {
          const { hint } = await unbounded(read);
          expect(hint).toContain(NONE);
          expect(codeOf(hint)).toEqual([]);
        }
      });

      if (isServer(driver)) {
        it('says that fewer rows are locked', async () => {
          const calls: Calls = [['orderBy', 'p.id'], lock];
          expect((await unbounded({ calls, sorted })).hint).toContain('and locks only those');
          const one = await unbounded({ method: 'getOne', calls, sorted });
          expect(one.hint).toContain('The other rows are then no longer locked');
        });
      }
    });
  });

  describe('an entity with an order of its own', () => {
    const { unbounded } = useModel({ product: { orderBy: { name: 'DESC' } } });

    it.each<Read>([{ options: {} }, { calls: [] }])('keeps it in its pages', async (read) => {
      expect((await unbounded({ ...read, sorted })).hint).toMatch(/name'?[:,] 'DESC'/);
    });
  });
});
