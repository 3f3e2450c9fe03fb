import { anyDriver, onEachDriver } from '../support';
import { openBuilders } from './builder-cases';
import { codeOf } from './follow';

/** `NAME` is the name that the later part gives. Then the ids with one name, and with two. */
const MISTAKES: [string, string, number[], number[]][] = [
  [
    'two conditions',
    `order().where('o.total >= :n', { n: 70 }).andWhere('o.total <= :NAME', { NAME: 90 })`,
    [9],
    [7, 8, 9],
  ],
  [
    'lists',
    `order().where('o.id IN (:...n)', { n: [1, 2] }).orWhere('o.id IN (:...NAME)', { NAME: [3] })`,
    [3],
    [1, 2, 3],
  ],
  [
    'brackets',
    `order().where('o.userId = :n', { n: 2 }).andWhere(new Brackets((b) => b.where('o.total > :NAME', { NAME: 30 })))`,
    [],
    [4],
  ],
  [
    'a join',
    `user().where('u.id < :n', { n: 4 }).innerJoin('u.orders', 'o', 'o.total > :NAME', { NAME: 30 })`,
    [2, 3, 4, 5, 6],
    [2, 3],
  ],
  [
    'a condition after a join',
    `user().innerJoinAndSelect('u.orders', 'o', 'o.total > :n', { n: 30 }).where('u.id < :NAME', { NAME: 4 })`,
    [1, 2, 3],
    [2, 3],
  ],
  [
    'having',
    `user().select('u.id').innerJoin('u.orders', 'o').where('u.id < :n', { n: 4 }).groupBy('u.id').having('SUM(o.total) > :NAME', { NAME: 50 })`,
    [2, 3, 4, 5, 6],
    [2, 3],
  ],
  [
    'a subquery',
    `user().where('u.id < :n', { n: 4 }).andWhere((b) => 'u.id IN ' + b.subQuery().select('o.userId').from('Order', 'o').where('o.total > :NAME', { NAME: 30 }).getQuery())`,
    [2, 3, 4, 5, 6],
    [2, 3],
  ],
  ...[
    `.andWhere('u.id IN (' + sub.getQuery() + ')').setParameters(sub.getParameters())`,
    `.setParameters(sub.getParameters()).andWhere('u.id IN (' + sub.getQuery() + ')')`,
    `.andWhere('u.id IN (' + sub.getQuery() + ')', sub.getParameters())`,
  ].map((use): (typeof MISTAKES)[0] => [
    `another builder, with ${use}`,
    `const sub = order().select('o.userId').where('o.total > :NAME', { NAME: 30 });
     return user().where('u.id < :n', { n: 4 })${use}`,
    [2, 3, 4, 5, 6],
    [2, 3],
  ]),
  [
    'a clone that has run',
    `const base = order().where('o.total >= :n', { n: 70 });
     await base.getCount();
     return base.clone().andWhere('o.total <= :NAME', { NAME: 90 })`,
    [9],
    [7, 8, 9],
  ],
];

onEachDriver((driver) => {
  it('gives a second name, with which each part has its own value', async () => {
    const { attempt } = await openBuilders(driver);
    for (const [title, code, wrongIds, rightIds] of MISTAKES) {
      const wrong = await attempt(code.replaceAll('NAME', 'n'));
      expect([title, wrong]).toMatchObject([
        title,
        { ids: wrongIds, findings: [{ kind: 'reusedParameter', parameter: 'n' }] },
      ]);
      const right = await attempt(code.replaceAll('NAME', codeOf(wrong.findings[0].hint)[0]));
      expect([title, right]).toMatchObject([title, { ids: rightIds, kinds: [] }]);
    }
  });
});

it('reports a loop once, and gives it a name for each turn', async () => {
  const { attempt } = await openBuilders(anyDriver);
  const loop = (name: string) => `
    const builder = order();
    [2, 4, 6].forEach((id, index) => builder.orWhere('o.id = :' + (${name}), { [${name}]: id }));
    return builder`;
  const wrong = await attempt(loop("'id'"));
  expect(wrong).toMatchObject({ ids: [6], kinds: ['reusedParameter'] });
  const right = await attempt(loop(codeOf(wrong.findings[0].hint)[1]));
  expect(right).toMatchObject({ ids: [2, 4, 6], kinds: [] });
});

it('reports a loop that gives its values by setParameter', async () => {
  const { attempt } = await openBuilders(anyDriver);
  const loop = (ids: string) => `
    const builder = order();
    for (const id of ${ids}) builder.orWhere('o.id = :id').setParameter('id', id);
    return builder`;
  expect(await attempt(loop('[2, 4]'))).toMatchObject({ ids: [4], kinds: ['reusedParameter'] });
  expect(await attempt(loop('[2, 4, 6]'))).toMatchObject({ ids: [6], kinds: ['reusedParameter'] });
  expect(await attempt(loop('[2, 2]'))).toMatchObject({ ids: [2], kinds: [] });
});

it("gives subQuery() where TypeORM's own names collide", async () => {
  const { attempt } = await openBuilders(anyDriver);
  const query = (start: string) => `
    const builder = order().where({ total: MoreThan(30) });
    const sub = ${start}.select('u.id').from('User', 'u').where({ id: 2 });
    return builder.andWhere('o.userId IN (' + sub.getQuery() + ')').setParameters(sub.getParameters())`;
  const wrong = await attempt(query('dataSource.createQueryBuilder()'));
  expect(wrong).toMatchObject({ ids: [3, 4], kinds: ['reusedParameter'] });
  const right = await attempt(query(codeOf(wrong.findings[0].hint)[0]));
  expect(right).toMatchObject({ ids: [4], kinds: [] });
});

it('says nothing where each part gets the value that was meant for it', async () => {
  const { attempt } = await openBuilders(anyDriver);
  const cases: [string, number[]][] = [
    // The same value, in another list or as a string.
    [`order().where('o.id = :n', { n: 2 }).orWhere('o.userId = :n', { n: '2' })`, [2, 3, 4]],
    [
      `order().where('o.id IN (:...n)', { n: [1] }).orWhere('o.userId IN (:...n)', { n: ['1'] })`,
      [1, 2],
    ],
    // A value that is replaced on purpose.
    [
      `order().where('o.id = :n', { n: 1 }).orWhere('o.userId = :n').setParameter('n', 2)`,
      [2, 3, 4],
    ],
    [
      `order().where('o.id = :n OR o.userId = :n', { n: 1 }).clone().setParameters({ n: 2 })`,
      [2, 3, 4],
    ],
    // A value that comes late, and a default that nothing has used.
    [`order().where('o.id = :n').orWhere('o.userId = :n', { n: 2 })`, [2, 3, 4]],
    [
      `order().setParameters({ n: 1 }).where('o.id = :n', { n: 2 }).orWhere('o.userId = :n')`,
      [2, 3, 4],
    ],
    // Names that start alike.
    [`order().where('o.id = :n1', { n1: 1, n: 0 }).orWhere('o.id = :n', { n: 2 })`, [1, 2]],
    // A builder that is used again.
    [
      `const builder = order().where('o.id = :n', { n: 1 });
       await builder.getMany();
       return builder.where('o.id = :n', { n: 2 }).orWhere('o.userId = :n', { n: 2 })`,
      [2, 3, 4],
    ],
    // Clones of one base.
    [
      `const base = order().where('o.total > 0');
       await base.clone().andWhere('o.id = :n', { n: 1 }).getMany();
       return base.clone().andWhere('o.id = :n', { n: 2 })`,
      [2],
    ],
    // Paging by key, on one builder.
    [
      `const builder = order().orderBy('o.id').limit(2);
       const after = (last) => builder.andWhere(new Brackets((b) => b.where('o.id > :last', { last })));
       await after(0).getMany();
       await after(2).getMany();
       return after(4)`,
      [5, 6],
    ],
    // A subquery whose value is changed, and handed over again.
    [
      `const sub = user().select('u.id').where('u.id = :n', { n: 1 });
       const builder = order().where('o.userId IN (' + sub.getQuery() + ')').setParameters(sub.getParameters());
       return builder.setParameters(sub.setParameter('n', 2).getParameters())`,
      [3, 4],
    ],
    // TypeORM's own names, in brackets, in a subquery and for a page.
    [
      `user().setFindOptions({ where: { id: In([1, 2, 3]) }, relations: { orders: true }, take: 5 })
         .andWhere(new Brackets((b) => b.where({ id: 1 }).orWhere({ id: 2 })))
         .andWhere((b) => 'u.id IN ' + b.subQuery().select('o.userId').from('Order', 'o').where({ total: 30 }).getQuery())`,
      [2],
    ],
  ];
  for (const [code, ids] of cases)
    expect([code, await attempt(code)]).toMatchObject([code, { ids, kinds: [] }]);
});
