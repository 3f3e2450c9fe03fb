import fc from 'fast-check';
import { Privacy } from '../../lib/privacy/privacy';
import { Redaction } from '../../lib/privacy/values/redaction';
import { queryOf } from './query-of';

const S = 'hunter2-example';
const R = '[redacted]';
const all = new Privacy({ parameters: 'all' });

describe('the names that are hidden', () => {
  it.each(['password', 'passwordHash', 'User_password', 'API_KEY', 'apikey', 'resetToken', 'pin'])(
    'include %s',
    (name) => expect(new Redaction().hides(name)).toBe(true),
  );

  it.each(['email', 'shipping', 'passenger', 'key', 'author', 'id'])('leave out %s', (name) =>
    expect(new Redaction().hides(name)).toBe(false),
  );

  it("are the user's as well as the defaults", () => {
    const redaction = new Redaction(['date_of_birth', 'age', /^x\d$/]);
    const names = ['dateOfBirth', 'userAge', 'x1', 'password', 'message', 'x12'];
    expect(names.filter((name) => redaction.hides(name))).toEqual(names.slice(0, 4));
  });

  it('do not depend on where a global expression last matched', () => {
    const redaction = new Redaction([/mail/g]);
    expect(['email', 'mail', 'mailbox'].map((name) => redaction.hides(name))).not.toContain(false);
  });
});

describe('a parameter of a hidden column', () => {
  // prettier-ignore
  it.each([
    ['postgresql', 'INSERT INTO u(a, password) VALUES ($1, $2), ($3, $4)', ['a', S, 'b', S], ['a', R, 'b', R]],
    ['postgresql', 'INSERT INTO u(id, password, a) VALUES (DEFAULT, $2, $1) RETURNING id', ['a', S], ['a', R]],
    ['postgresql', 'INSERT INTO u(a) VALUES ($1) ON CONFLICT (a) DO UPDATE SET token = $2', ['a', S], ['a', R]],
    ['postgresql', 'UPDATE u SET a = $1, password = $1, b = $2', [S, 'b'], [R, 'b']],
    ['postgresql', 'UPDATE u SET (a, password) = ($1, $2) WHERE id = $3', ['a', S, 7], [R, R, 7]],
    ['postgresql', 'UPDATE u SET password = CASE WHEN id = $1 THEN $2 ELSE $3 END', [7, S, S], [7, R, R]],
    ['postgresql', 'SELECT 1 FROM u WHERE $1 = lower(u.token) AND id = ANY($2)', [S, [7]], [R, [7]]],
    ['postgresql', 'SELECT * FROM u WHERE token BETWEEN $1 AND $2 AND a = $3', [S, S, 'a'], [R, R, 'a']],
    ['postgresql', 'SELECT * FROM u WHERE token IS DISTINCT FROM $1 LIMIT $2', [S, 5], [R, 5]],
    ['postgresql', "SELECT * FROM u WHERE data->>'token' = $1 AND a = $2", [S, 'a'], [R, 'a']],
    ['postgresql', "SELECT * FROM u WHERE data#>>'{auth,token}' = $1", [S], [R]],
    ['postgresql', "UPDATE u SET data = jsonb_set(data, '{password}', $1) WHERE a = $2", [S, 'a'], [R, 'a']],
    ['postgresql', 'SELECT * FROM u WHERE data->>$2 = $1 AND data->>$3 = $4', [S, 'token', 'city', 'a'], [R, R, 'city', 'a']],
    ['postgresql', 'UPDATE u SET data = jsonb_set(data, $1, $2) WHERE kind = $3', [['auth', 'pin'], S, 'token'], [R, R, 'token']],
    ['postgresql', "SELECT * FROM u WHERE data #>> ARRAY['auth', 'token'] = $1", [S], [R]],
    ['postgresql', "SELECT * FROM u WHERE data ->> ('token') = $1", [S], [R]],
    ['postgresql', 'UPDATE u SET data = $1', [JSON.stringify({ 'api key': S, a: 1 })], [`{"api key":"${R}","a":1}`]],
    ['mysql', 'UPDATE u SET a = ?, data = JSON_SET(data, ?, ?)', ['a', '$.password', S], ['a', R, R]],
    ['mysql', 'UPDATE u SET hash = SHA2 (?, 256), a = ?', [S, 'a'], [R, 'a']],
    ['mysql', 'SELECT * FROM u WHERE u.2fa_secret = ? AND a = ?', [S, 'a'], [R, 'a']],
    ['postgresql', 'SELECT * FROM u WHERE hash = crypt($1, hash) AND a = $2', [S, 'a'], [R, 'a']],
    ['postgresql', 'SELECT * FROM (SELECT password AS p FROM u) x WHERE x.p = $1', [S], [R]],
    ['postgresql', 'SELECT * FROM tokens WHERE tokens.owner = $1', ['a'], ['a']],
    ['mysql', 'INSERT INTO `u`(`a`, `password`) VALUES (?, ?) ON DUPLICATE KEY UPDATE `password` = VALUES(`password`), b = ?', ['a', S, 'b'], ['a', R, 'b']],
    ['mysql', 'INSERT INTO u SET password = ?, a = ?', [S, 'a'], [R, 'a']],
    ['mysql', 'SELECT * FROM u WHERE token IN (?, ?) OR a = ? LIMIT ?, ?', [S, S, 'a', 0, 5], [R, R, 'a', 0, 5]],
    ['mysql', 'UPDATE u SET ? WHERE id = ?', [{ a: 'a', password: S }, 7], [{ a: 'a', password: R }, 7]],
    ['mysql', 'UPDATE u SET password = :p WHERE a = :a', { p: S, a: 'a' }, { p: R, a: 'a' }],
    ['mysql', 'UPDATE u SET password = ?', S, [R]],
    ['sqlite', 'INSERT OR REPLACE INTO u("a", "pin", "at") VALUES (?, ?, datetime(\'now\'))', ['a', S], ['a', R]],
    ['sqlite', 'UPDATE u SET "pin" = ?, "v" = "v" + 1 WHERE "a" = ?', [S, 'a'], [R, 'a']],
    ['sqlite', 'UPDATE u SET data = ?', [JSON.stringify({ a: 1, auth: { token: S } })], [`{"a":1,"auth":{"token":"${R}"}}`]],
    ['microsoft.sql_server', 'INSERT INTO "u"("password", "a") OUTPUT INSERTED."id" VALUES (@0, @1)', [S, 'a'], [R, 'a']],
    ['oracle.db', 'UPDATE "u" SET "a" = :1, "password" = :2', ['a', S], ['a', R]],
  ])('is hidden, and the others are shown, in %s: %s', (system, sql, parameters, recorded) => {
    expect(all.parameters(queryOf(system, sql, parameters))).toEqual(recorded);
  });

  it.each([
    ['postgresql', 'INSERT INTO u(a, password) SELECT $1, $2', ['a', S]],
    ['postgresql', 'INSERT INTO u(a, password) SELECT * FROM unnest($1, $2)', [['a'], [S]]],
    ['postgresql', 'WITH v(a, b) AS (VALUES ($1, $2)) UPDATE u SET password = b FROM v', ['a', S]],
    ['postgresql', 'SELECT set_password($1, $2)', ['a', S]],
    ['postgresql', 'INSERT INTO tokens VALUES ($1, $2)', ['a', S]],
    ['postgresql', 'UPDATE u SET a = $1, password = ($2', ['a', S]],
    ['mysql', 'INSERT INTO u(a, password) VALUES (?)', [['a', S]]],
    ['mysql', 'SELECT * FROM u WHERE ? IS NULL OR token = ?', [S, S]],
    ['mysql', 'SELECT * FROM u WHERE CAST(? AS char) IS NOT NULL AND token = ?', [S, S]],
    ['mysql', 'UPDATE "u" SET "a" = ?, "password" = ?', ['a', S]],
    ['mysql', 'UPDATE u SET ?? = ?', ['password', S]],
    ['mysql', 'UPDATE u /* why? */ SET a = ?, password = ?, b = ?', ['x', 'a', S, 'b']],
    ['mysql', 'CREATE USER ? IDENTIFIED BY ?', ['a', S]],
    ['sqlite', 'UPDATE u SET password = $2 WHERE a = $1', [S, 'a']],
    ['sqlite', 'UPDATE u SET password = :p WHERE a = :a', [{ p: S, a: 'a' }]],
    ['sqlite', 'ATTACH ? AS other KEY ?', ['a.db', S]],
  ])('hides every value where they cannot be matched in %s: %s', (system, sql, parameters) => {
    expect(all.parameters(queryOf(system, sql, parameters))).toEqual(parameters.map(() => R));
  });
});

describe('a literal of a hidden column', () => {
  // prettier-ignore
  it.each([
    ['postgresql', `UPDATE u SET a = 'a', password = '${S}' WHERE id = 7`, "UPDATE u SET a = 'a', password = ? WHERE id = 7"],
    ['postgresql', `UPDATE u SET data = '{"token": "${S}"}' WHERE id = 7`, 'UPDATE u SET data = ? WHERE id = 7'],
    ['postgresql', `SELECT * FROM u WHERE kind = 'password' /* ${S} */`, "SELECT * FROM u WHERE kind = 'password' "],
    ['postgresql', `ALTER ROLE ann PASSWORD '${S}'`, 'ALTER ROLE ann PASSWORD ?'],
    ['postgresql', `DO $$ BEGIN INSERT INTO u(password) VALUES ('${S}'); END $$`, 'DO ?'],
    ['postgresql', `SELECT dblink('host=db password=${S}', 'x')`, 'SELECT dblink(?, ?)'],
    ['postgresql', `SELECT dblink_connect('postgres://ann:${S}@db/shop')`, `SELECT dblink_connect('postgres://ann:${R}@db/shop')`],
    ['mysql', `INSERT INTO u(a, pin) VALUES ("a", 4711), ('b', "${S}")`, `INSERT INTO u(a, pin) VALUES ("a", ?), ('b', ?)`],
    ['mysql', `CREATE USER ann IDENTIFIED BY '${S}'`, 'CREATE USER ann IDENTIFIED BY ?'],
    ['mysql', `SET @p = '${S}'; UPDATE u SET password = @p`, 'SET @p = ?; UPDATE u SET password = @p'],
    ['sqlite', `UPDATE u SET password = "hunter2" WHERE id = 7`, 'UPDATE u SET password = ? WHERE id = 7'],
    ['sqlite', `PRAGMA key = '${S}'`, 'PRAGMA key = ?'],
    ['postgresql', `UPDATE u SET data = '{"card.number": "${S}"}' WHERE id = 7`, 'UPDATE u SET data = ? WHERE id = 7'],
    ['microsoft.sql_server', `DECLARE @a int = 7, @p text = '${S}'; UPDATE u SET password = @p`, 'DECLARE @a int = ?, @p text = ?; UPDATE u SET password = @p'],
    ['oracle.db', 'ALTER USER ann IDENTIFIED BY hunter2', 'ALTER USER ann IDENTIFIED BY ?'],
  ])('is hidden in %s: %s', (system, sql, recorded) => {
    expect(all.sql(queryOf(system, sql))).toBe(recorded);
  });
});

it('hides the values of a hidden column and shows the others, in any order and spelling', () => {
  const column = fc.constantFrom('a', 'name', 'value', 'type', '"b"', 'password', '"apiKey"');
  const wrapper = fc.constantFrom('%', '(%)', 'lower(%)', 'CAST(% AS text)', "coalesce(%, '')");
  const entries = fc.array(fc.tuple(column, wrapper, fc.boolean()), { minLength: 1, maxLength: 6 });
  const system = fc.constantFrom('postgresql', 'sqlite', 'mysql');

  const property = fc.property(system, entries, fc.nat(2), (system, entries, shape) => {
    const parameters: string[] = [];
    const planted = entries.map(([column, wrapper, isInline], at) => {
      const value = `value-${at}-`;
      if (!isInline) parameters.push(value);
      const placeholder = system === 'postgresql' ? `$${parameters.length}` : '?';
      return {
        value,
        isHidden: /password|apiKey/.test(column),
        name: system === 'mysql' ? column.replaceAll('"', '`') : column,
        operand: wrapper.replace('%', () => (isInline ? `'${value}'` : placeholder)),
      };
    });
    const pairs = planted.map(({ name, operand }) => `${name} = ${operand}`);
    const sql = [
      `UPDATE u SET ${pairs.join(', ')}`,
      `SELECT * FROM u WHERE (${pairs.join(') AND (')})`,
      `INSERT INTO u(${planted.map(({ name }) => name)}) VALUES (${planted.map(({ operand }) => operand)})`,
    ][shape];
    const query = queryOf(system, sql, parameters);
    const recorded = JSON.stringify([all.sql(query), all.parameters(query)]);
    for (const { value, isHidden } of planted) expect(recorded.includes(value)).toBe(!isHidden);
  });
  fc.assert(property, { seed: 3, numRuns: 1000 });
});
