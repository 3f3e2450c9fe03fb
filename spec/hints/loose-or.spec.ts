import fc from 'fast-check';
import { Brackets } from 'typeorm';
import { findingsOf } from '../findings/findings-of';
import { anyDriver, onEachDriver, range } from '../support';
import { openBuilders } from './builder-cases';
import { codeOf, evaluate } from './follow';

const EITHER = 'o.total = 30 OR o.total = 50';

/** The code, its `condition`, and the ids with the mistake and without. */
const MISTAKES: [string, string, number[], number[]][] = [
  [`order().where('o.userId = 2').andWhere(condition)`, EITHER, [3, 5], [3]],
  [`order().where(condition).clone().andWhere({ userId: 3 })`, EITHER, [3, 5], [5]],
  [
    `order().where('o.userId = 2').andWhere(() => condition)`,
    'o.id = 3\nor(o.id = 5)',
    [3, 5],
    [3],
  ],
  [`order().where((b) => { b.where('o.userId = 2').andWhere(condition); })`, EITHER, [3, 5], [3]],
  [
    `order().where(new Brackets((b) => b.where('o.userId = 2').andWhere(condition)))`,
    EITHER,
    [3, 5],
    [3],
  ],
  [`order().where('1 = 0').andWhere(condition)`, EITHER, [5], []],
  [
    `order().select('o.id').groupBy('o.id').having('MAX(o.userId) = 2').andHaving(condition)`,
    'o.id = 3 OR o.id = 5',
    [3, 5],
    [3],
  ],
  [
    `user().where((b) => 'u.id IN ' + b.subQuery().select('o.userId').from('Order', 'o').where('o.id < 4').andWhere(condition).getQuery())`,
    EITHER,
    [2, 3],
    [2],
  ],
  // User 1 is soft-deleted.
  [`order().innerJoin('o.user', 'u', condition)`, 'u.id = 1 OR u.id = 2', [1, 2, 3, 4], [3, 4]],
];

/** Each condition has columns of its own, so that no other can make up for its brackets. */
const COLUMNS = 8;
const table = `(SELECT * FROM ${range(COLUMNS)
  .map((at) => `(SELECT 0 AS c${at} UNION ALL SELECT 1) t${at}`)
  .join(' CROSS JOIN ')})`;
const forms = fc.constantFrom(
  'A = 1',
  'A = 1 OR B = 1',
  'A = :or\n\tor B = :end',
  '(A = 1)OR(B = 1)',
  'NOT (A = 1) Or B IN (:...case)',
  'CASE WHEN A = :end THEN 1 ELSE 0 END = 1 OR B = 1',
  "'(' = '(' AND A = 1 OR B = 1",
  'A = 1 AND B = :or',
  '(A = 1 OR B = 1)',
  'NOT (A = 1 OR B = 1)',
  'CASE WHEN A BETWEEN :or AND :end OR B = 1 THEN 1 ELSE 0 END = 1',
  "A = 1 AND 'it''s this OR that' <> ''",
  'A = 1 /* OR B = 1 */',
  'A IN (SELECT 1 FROM (SELECT 1 AS n) one WHERE 1 = 0 OR 1 = 1)',
);
const clauses = fc.array(
  fc.record({
    form: forms,
    method: fc.constantFrom('andWhere', 'orWhere'),
    isInBrackets: fc.nat(4).map((n) => n === 0),
  }),
  { minLength: 1, maxLength: COLUMNS / 2 },
);

onEachDriver((driver) => {
  it('gives brackets, with which the other conditions hold for each row', async () => {
    const { attempt, users } = await openBuilders(driver);
    await users.softDelete(1);
    for (const [code, condition, wrongIds, rightIds] of MISTAKES) {
      const wrong = await attempt(code, { condition });
      expect([code, wrong]).toMatchObject([code, { ids: wrongIds, kinds: ['looseOr'] }]);
      const changed = await evaluate(codeOf(wrong.findings[0].hint)[0], { condition });
      const right = await attempt(code, { condition: changed });
      expect([code, right]).toMatchObject([code, { ids: rightIds, kinds: [] }]);
    }
  });

  it.each([false, true])(
    'is reported just when brackets would change the rows, with isolateWhereStatements %s',
    async (isolateWhereStatements) => {
      const { dataSource } = await openBuilders(driver, { dataSource: { isolateWhereStatements } });
      const seen = new Set<boolean>();
      const property = fc.asyncProperty(clauses, async (given) => {
        const rowsWith = (change: (text: string) => string) => {
          const builder = dataSource.createQueryBuilder().select('*').from(table, 't');
          for (const [at, { form, method, isInBrackets }] of given.entries()) {
            const text = change(
              form.replace(/\bA\b/, `t.c${2 * at}`).replace(/\bB\b/, `t.c${2 * at + 1}`),
            );
            const condition = isInBrackets ? new Brackets((inner) => inner.where(text)) : text;
            builder[at === 0 ? 'where' : method](condition, { or: 1, end: 1, case: [1] });
          }
          return builder.getRawMany().then((rows) =>
            rows
              .map((row) => JSON.stringify(row))
              .sort()
              .join(),
          );
        };
        let rows: string;
        const findings = await findingsOf(async () => (rows = await rowsWith((text) => text)));
        const differs = rows !== (await rowsWith((text) => `(${text})`));
        seen.add(differs);
        expect(findings.some(({ kind }) => kind === 'looseOr')).toBe(differs);
      });
      await fc.assert(property, { seed: 24, numRuns: Number(process.env.SPEC_OR_RUNS ?? 100) });
      expect(seen.size).toBe(2);
    },
  );
});

it('says nothing of an OR that cannot escape', async () => {
  const { attempt } = await openBuilders(anyDriver);
  const cases: [string, number[]][] = [
    [`order().where(either)`, [3, 5]],
    [`order().where(either).orWhere('o.id = 1')`, [1, 3, 5]],
    [`order().where('1 = 1').andWhere(either).andWhere(new Brackets(() => {}))`, [3, 5]],
    [`order().where('o.id = 1').andWhere('o.total = 10').orWhere(either)`, [1, 3, 5]],
    [`order().where('o.userId = 2').andWhere(new Brackets((b) => b.where(either)))`, [3]],
    [`order().where('o.userId = 2').andWhere([{ total: 30 }, { total: 50 }])`, [3]],
    [
      `order().setFindOptions({ where: [{ total: 30 }, { total: 50 }] }).andWhere('o.userId = 2')`,
      [3],
    ],
    // Brackets that one condition opens and another closes.
    [
      `order().where('o.userId = 2').andWhere('(o.id = 1 OR o.id = 5').orWhere('o.id = 3 OR o.id = 7)')`,
      [3],
    ],
    // TypeORM puts brackets around a join's condition, and before its own conditions.
    [`user().innerJoin('u.orders', 'o', either).where('u.id = 2')`, [2]],
    [`user().where('u.id = 1 OR u.id = 2').leftJoinAndSelect('u.orders', 'o').take(5)`, [1, 2]],
    // A scope that puts the brackets there itself.
    [
      `const builder = order().where(either);
       const { wheres } = builder.expressionMap;
       builder.expressionMap.wheres = [{ type: 'simple', condition: { operator: 'brackets', condition: wheres } }];
       return builder.andWhere('o.userId = 2')`,
      [3],
    ],
    // The mistake is gone before the builder runs.
    [`order().where('o.userId = 2').andWhere(either).clone().where('o.id = 1')`, [1]],
  ];
  for (const [code, ids] of cases)
    expect([code, await attempt(code, { either: EITHER })]).toMatchObject([
      code,
      { ids, kinds: [] },
    ]);
});

it('reports an OR that has long run alone from its second run beside another condition', async () => {
  const { order, attempt } = await openBuilders(anyDriver);
  const text = 'o.id = 11 OR o.id = 12';
  const joined = async () => (await attempt(`order().where('${text}').andWhere('o.id < 0')`)).kinds;
  const runAlone = async () => {
    for (let run = 0; run < 100; run += 1) await order().where(text).getMany();
  };
  await runAlone();
  expect([await joined(), await joined()]).toEqual([[], ['looseOr']]);
  await runAlone();
  expect(await joined()).toEqual(['looseOr']);
});
