// What the viewer's Copy button gives runs on the database that it came from.
import fc from 'fast-check';
import { In } from 'typeorm';
import { blanksIn, filledIn, layOut } from '../../lib/viewer/sql-text';
import { onEachDriver, openShop, placeholder } from '../support';

/** @param typed For the blanks that have no logged value, in order. */
function copied({ sql, parameters }: any, ...typed: string[]) {
  const blanks = blanksIn(layOut(sql), parameters);
  const values = blanks.map(({ logged }) => logged || typed.shift());
  expect([typed, values.includes(undefined)]).toEqual([[], false]);
  return filledIn(layOut(sql), blanks, values);
}

onEachDriver((driver) => {
  it.each([
    ['none', ['2', '4', "'it''s FROM ?'", '-5', '3']],
    ['all', []],
  ] as const)("gives a read's rows, with parameters: %s", async (parameters, typed) => {
    const { dataSource, orders, lines } = await openShop(driver, { logger: { parameters } });
    const rows = await orders
      .createQueryBuilder('o')
      .innerJoinAndSelect('o.user', 'u')
      .where({ userId: In([2, 4]) })
      .andWhere('u.name <> :name AND o.total - :less > o.total', { name: "it's FROM ?", less: -5 })
      .orderBy('o.id')
      .limit(3)
      .getRawMany();
    expect(rows).toHaveLength(3);
    expect(await dataSource.query(copied(lines[0], ...typed))).toEqual(rows);
  });

  it('gives a write that does the same', async () => {
    const { dataSource, users, lines } = await openShop(driver, { logger: { parameters: 'all' } });
    await users.update({ id: 1 }, { name: "O'Hara SET $1" });
    const sql = copied(lines[0]);
    await users.update({ id: 1 }, { name: 'other' });
    await dataSource.query(sql);
    expect((await users.findOneBy({ id: 1 })).name).toBe("O'Hara SET $1");
  });

  it.each([['a\\b'], ['x'.repeat(300)]])('leaves an uncertain value to the user', async (value) => {
    const { dataSource, lines } = await openShop(driver, { logger: { parameters: 'all' } });
    await dataSource.query(`SELECT id FROM users WHERE name = ${placeholder(driver)}`, [value]);
    expect(await dataSource.query(copied(lines[0], "'User 2'"))).toEqual([{ id: 2 }]);
  });
});

onEachDriver(
  (driver) => {
    it("keeps PostgreSQL's operators that have a question mark", async () => {
      const { dataSource, lines } = await openShop(driver);
      const sql = `SELECT j ? 'a' AS one, j ?| $1 AS any, j ?& $1 AS every, j @? '$.b' AS path, 'x'||'y' AS joined FROM (SELECT $2::jsonb AS j) t`;
      const rows = await dataSource.query(sql, [['a', 'b'], '{"a":1}']);
      const typed = ["'a'", "'{a,b}'", "'$.b'", "'x'", "'y'", `'{"a":1}'`];
      expect(await dataSource.query(copied(lines[0], ...typed))).toEqual(rows);
    });
  },
  ['postgres'],
);

it('lets no negative value start a comment', () => {
  expect(copied({ sql: 'SELECT a-$1', parameters: [-5] })).toBe('SELECT a-(-5)');
});

it('changes nothing but spaces outside quotes, unless a value is given', () => {
  const quoted = [
    "'a FROM b'",
    '"a WHERE ?"',
    '`a SET b`',
    '[a FROM b]',
    "'a\\' FROM b'",
    '$$a FROM b$$',
  ];
  const words = [
    'SELECT',
    'FROM',
    'LEFT JOIN',
    '(',
    ')',
    '@0',
    '?|',
    '?&',
    '#tmp',
    '?',
    '$1',
    '::',
  ];
  const tokens = fc.array(fc.constantFrom(...quoted, ...words), { maxLength: 30 });
  const property = fc.property(tokens, (all) => {
    const text = layOut(all.join(' '));
    expect(filledIn(text, blanksIn(text), [])).toBe(text);
    expect(text.replace(/\n */g, ' ')).toBe(all.join(' '));
    for (const each of quoted)
      expect(text.split(each)).toHaveLength(all.join(' ').split(each).length);
  });
  fc.assert(property, { seed: 23, numRuns: 300 });
});
