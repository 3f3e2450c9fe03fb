import { Entity, PrimaryColumn, Tree, TreeChildren, TreeParent } from 'typeorm';
import { findingsOf } from '../findings/findings-of';
import { anyDriver, entities, onEachDriver, release } from '../support';
import { idsOf, openBuilders } from './builder-cases';
import { codeOf } from './follow';

const MINE = `order().where('o.userId = :user', { user: 2 })`;
const ABOVE_100 = `WHERE('o.total > 100')`;

/** `WHERE` is the method to change. Then the ids with the mistake, and without. */
const MISTAKES: [string, number[], number[]][] = [
  [`${MINE}.WHERE('o.total < :most', { most: 40 })`, [1, 2, 3], [3]],
  [`order().where({ userId: 2 }).WHERE({ total: LessThan(40) })`, [1, 2, 3], [3]],
  [`order().setFindOptions({ where: { userId: 2 } }).${ABOVE_100}`, [11, 12], []],
  [`order().where('1 = 1').andWhere('o.userId = 2').${ABOVE_100}.clone()`, [11, 12], []],
  [`order().where(new Brackets((b) => b.where('o.userId = 2').${ABOVE_100}))`, [11, 12], []],
  [`${MINE}.WHEREInIds([1, 3])`, [1, 3], [3]],
  [`${MINE}.WHEREExists(user().where('u.id = o.userId AND u.id = 1'))`, [1, 2], []],
  [
    `const sub = ${MINE}.select('o.userId').${ABOVE_100};
     return user().where('u.id IN (' + sub.getQuery() + ')', sub.getParameters())`,
    [6],
    [],
  ],
  [
    `const builder = order().where('1 = 1');
     await builder.getCount();
     return builder.andWhere('o.userId = 2').${ABOVE_100}`,
    [11, 12],
    [],
  ],
];

onEachDriver((driver) => {
  it('gives andWhere, with which the earlier conditions hold', async () => {
    const { attempt } = await openBuilders(driver);
    for (const [code, wrongIds, rightIds] of MISTAKES) {
      const wrong = await attempt(code.replace('WHERE', 'where'));
      expect([code, wrong]).toMatchObject([code, { ids: wrongIds, kinds: ['replacedWhere'] }]);
      const [method] = /WHERE\w*/.exec(code);
      const advised = codeOf(wrong.findings[0].hint).find(
        (each) => each.slice(8) === method.slice(5),
      );
      const right = await attempt(code.replace(method, advised));
      expect([code, right]).toMatchObject([code, { ids: rightIds, kinds: [] }]);
    }
  });

  it('follows a builder into an update and a delete', async () => {
    const { orders } = await openBuilders(driver);
    const mine = () => orders.createQueryBuilder().where('total > 20');
    const affected = [];
    const findings = await findingsOf(async () => {
      for (const method of ['andWhere', 'where']) {
        const update = mine().update().set({ total: 1 })[method]({ id: 1 }).useTransaction(true);
        affected.push((await update.execute()).affected);
        affected.push((await mine()[method]('id = 1').delete().execute()).affected);
      }
    });
    expect(affected).toEqual([0, 0, 1, 1]);
    expect(findings).toMatchObject([
      { kind: 'replacedWhere', sql: expect.stringMatching(/^UPDATE/) },
      { kind: 'replacedWhere', sql: expect.stringMatching(/^DELETE/) },
    ]);
  });
});

it('says nothing where no condition is lost by mistake', async () => {
  const { attempt } = await openBuilders(anyDriver);
  const first = `.where('o.id = 1')`;
  for (const code of [
    // A seed for andWhere or orWhere, and an empty filter.
    ...["'1=1'", "'(1 = 1)'", "'TRUE'", "'1 = 0'", '{}', 'new Brackets(() => {})'].map(
      (seed) => `order().where(${seed})${first}`,
    ),
    // A builder that has run, or whose SQL was taken.
    ...['getMany', 'getCount', 'getExists', 'getRawOne', 'getQuery', 'clone'].map(
      (use) => `const builder = ${MINE}; await builder.${use}(); return builder${first}`,
    ),
    `${MINE}.clone()${first}`,
    // The condition is written out again, or gets another value.
    `order().where('o.userId = 1').where('o.userId = 1 AND o.total = 10')`,
    `order().where({ id: 2 }).where({ id: 1 })`,
    // The conditions are cleared on purpose.
    `${MINE}.where('').andWhere('o.id = 1')`,
    // Brackets and subqueries have conditions of their own.
    `order().where('o.userId = 1').andWhere(new Brackets((b) => b${first}))`,
    `order().where('o.total = 10').andWhere((b) => 'o.userId IN ' + b.subQuery().select('u.id').from('User', 'u').where('u.id = 1').getQuery())`,
    `order().where((b) => { b${first}.andWhere('o.total = 10'); })`,
    // TypeORM matches these to their rows afterwards.
    `order().loadRelationIdAndMap('o.itemIds', 'o.items', 'i', (b) => b.where('i.id > 0'))${first}`,
    ...(release === '1'
      ? []
      : [
          `order().loadRelationCountAndMap('o.n', 'o.items', 'i', (b) => b.where('i.id > 0'))${first}`,
        ]),
  ])
    expect([code, await attempt(code)]).toMatchObject([code, { ids: [1], kinds: [] }]);
});

it.each(['closure-table', 'nested-set', 'materialized-path'] as const)(
  "reports a where() on a %s tree's builder, and none of TypeORM's own",
  async (type) => {
    @Entity('nodes')
    @Tree(type)
    class Node {
      @PrimaryColumn('int') id: number;
      @TreeParent() parent?: Node;
      @TreeChildren() children?: Node[];
    }
    const { dataSource } = await openBuilders(anyDriver, {
      dataSource: { entities: [...entities, Node], synchronize: true },
    });
    const tree = dataSource.getTreeRepository(Node);
    const below = () => tree.createDescendantsQueryBuilder('n', 'closure', { id: 2 });
    expect(
      await findingsOf(async () => {
        const root = await tree.save({ id: 1 });
        await tree.save({ id: 3, parent: await tree.save({ id: 2, parent: root }) });
        await tree.findTrees();
        await tree.findAncestors({ id: 3 });
        expect(idsOf(await below().andWhere('n.id < 3').getMany())).toEqual([2]);
      }),
    ).toEqual([]);
    expect(
      await findingsOf(async () =>
        expect(idsOf(await below().where('n.id < 3').getMany())).toEqual([1, 2]),
      ),
    ).toMatchObject([{ kind: 'replacedWhere' }]);
  },
);
