import { readConditions } from '../../lib/sql/conditions';

/** The role and the column of each condition whose values differ between two runs. */
function changes(system, [sql, parameters]: any[], [nextSql, nextParameters]: any[]) {
  const before = readConditions(sql, parameters, system).list;
  return readConditions(nextSql, nextParameters, system)
    .list.filter(({ hash }, at) => hash !== before[at].hash)
    .map(({ role, column }) => `${role} ${column?.name}`);
}

it('gives each condition its column and its operator', () => {
  const sql = `SELECT * FROM t WHERE t.a = $1 AND b >= 2 AND c IN (3, 4) AND d NOT IN (5)
    AND e IS TRUE LIMIT 10 OFFSET 20`;
  const { list } = readConditions(sql, [1], 'postgresql');
  expect(list.map(({ role, column, operator }) => [role, column?.name, operator])).toEqual([
    ['key', 'a', '='],
    ['bound', 'b', '>='],
    ['key', 'c', 'IN'],
    ['bound', 'd', '<>'],
    ['bound', undefined, 'LIMIT'],
    ['bound', undefined, 'OFFSET'],
  ]);
});

// prettier-ignore
it.each([
  ['postgresql', "data ? 'k' AND id > $1", [1], [2]],
  ['mysql', 'shop = @shop AND id > ?', [1], [2]],
  ['mysql', '?? = 1 AND id > ?', ['a', 1], ['a', 2]],
  ['sqlite', 'a = $2 AND id > $1', ['a', 1], ['a', 2]],
  ['sqlite', 'a = :a AND b = :a AND id > :id', ['a', 1], ['a', 2]],
  ['sqlite', 'a = :a AND id > :id', [{ a: 'a', id: 1 }], [{ a: 'a', id: 2 }]],
])('sees only the bound move when paging in %s with %s', (system, where, first, second) => {
  const sql = `SELECT * FROM t WHERE ${where}`;
  expect(changes(system, [sql, first], [sql, second])).toEqual(['bound id']);
});

it.each([
  ['postgresql', '1', '-1'],
  ['postgresql', 'TRUE', 'FALSE'],
  ['sqlite', '"ann"', '"bob"'],
])('sees a key change in %s from %s to %s', (system, first, second) => {
  const run = (value) => [`SELECT * FROM t WHERE a = ${value}`];
  expect(changes(system, run(first), run(second))).toEqual(['key a']);
});

// prettier-ignore
it.each([
  ['postgresql', 'FOR UPDATE', 'FOR UPDATE', false],
  ['postgresql', 'for\n  no key /* why */ update of "t" skip locked', 'FOR NO KEY UPDATE SKIP LOCKED', false],
  ['postgresql', 'ORDER BY random() FOR SHARE NOWAIT', 'FOR SHARE NOWAIT', true],
  ['mysql', 'LOCK IN SHARE MODE', 'LOCK IN SHARE MODE', false],
  ['microsoft.sql_server', 'WITH (UPDLOCK, ROWLOCK)', 'UPDLOCK', false],
  ['mysql', 'ORDER BY RAND ()', undefined, true],
  ['postgresql', `WHERE a = 'due for update' AND "for share" = random -- rand()`, undefined, false],
])('tells a lock from a random pick in %s: %s', (system, rest, lock, isRandom) => {
  expect(readConditions(`SELECT * FROM t ${rest}`, [], system)).toMatchObject({ lock, isRandom });
});
