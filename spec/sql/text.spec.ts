import { describeSql } from 'typeorm-tracing';

const MSSQL = 'microsoft.sql_server';

function expectText(system, sql, text) {
  expect(describeSql(sql, system).text).toBe(text);
}

describe('the text of SQL', () => {
  it.each([
    ['postgresql', "WHERE email = 'ann@example.com'", 'WHERE email = ?'],
    [
      'postgresql',
      "SELECT 'it''s', E'it\\'s', U&'d\\0061t', B'01', 'C:\\'",
      'SELECT ?, ?, ?, ?, ?',
    ],
    ['postgresql', "SELECT $$it's$$, $a$ $$ $a$, a$b$c", 'SELECT ?, ?, a$b$c'],
    [
      'postgresql',
      'SELECT -1.5e-3, .5, 0xFF, 1_000, a-1, b[2:3]',
      'SELECT ?, ?, ?, ?, a-?, b[?:?]',
    ],
    ['postgresql', "SELECT a #>> '{b}', ARRAY['c'], '1'::int", 'SELECT a #>> ?, ARRAY[?], ?::int'],
    ['postgresql', 'WHERE a = true AND b IS NOT TRUE', 'WHERE a = ? AND b IS NOT TRUE'],
    ['postgresql', "SELECT '\\', $$'a$$, '\\', $$'a$$", 'SELECT ?, ?, ?, ?'],
    ['cockroachdb', "SELECT b'a', e'\\''", 'SELECT ?, ?'],
    ['mysql', `SELECT 'it\\'s', "a\\"b", _utf8mb4'c', x'00', 0b01`, 'SELECT ?, ?, ?, ?, ?'],
    ['mysql', "SELECT 'a\\'; DROP TABLE t; -- ' FROM t", 'SELECT ? FROM t'],
    [
      'mysql',
      'SELECT "a" FROM "s"."t" JOIN "u" ON b = "c"',
      'SELECT ? FROM "s"."t" JOIN "u" ON b = ?',
    ],
    ['mysql', 'SELECT TRIM("a" FROM "b") FROM "t"', 'SELECT TRIM(? FROM ?) FROM "t"'],
    ['mysql', 'SELECT 1; PREPARE s FROM "a"', 'SELECT ?; PREPARE s FROM ?'],
    ['mariadb', 'SELECT a--1 FROM 2fa_codes', 'SELECT a-? FROM 2fa_codes'],
    ['mariadb', 'SELECT u.2fa_code, .5, a+.5 FROM u', 'SELECT u.2fa_code, ?, a+? FROM u'],
    ['sqlite', "SELECT 'C:\\', x'00' FROM t", 'SELECT ?, ? FROM t'],
    [MSSQL, "SELECT N'a', $12.50, £3, 0x00 FROM #t", 'SELECT ?, ?, ?, ? FROM #t'],
    ['oracle.db', "SELECT q'[it's]', nq'!a'b!', 1.5f FROM dual", 'SELECT ?, ?, ? FROM dual'],
    ['gcp.spanner', `SELECT '''a ' b''', "c", r'd'`, 'SELECT ?, ?, ?'],
  ])('has a ? for each literal: %s %s', expectText);

  it.each([
    ['postgresql', `SELECT "it's", "a""b", c1 FROM "t 1" WHERE a = $1 AND b = "c" AND d IS NULL`],
    ['postgresql', 'ALTER TABLE users RENAME COLUMN password TO password_hash'],
    ['postgresql', 'SELECT execute, a FROM t WHERE exec = b AND c = d'],
    [MSSQL, 'EXEC refund UPDATE t SET a = b'],
    ['postgresql', 'SELECT a = b "c d" FROM "t-1" WHERE e = $1::"f-g" FOR SHARE OF "t-1"'],
    ['postgresql', 'UPDATE t SET "a b" = "a b" + $1, "c d" = t."e f" RETURNING "a b"'],
    ['postgresql', 'CREATE TABLE "user" (password text, role text)'],
    ['mysql', "SELECT `it's` FROM t WHERE a = ? AND password = hash"],
    ['sqlite', 'SELECT [a b] FROM t WHERE a IN (?, ?2, :a, @a, $a) AND "a"."b" = "c"."d"'],
    ['sqlite', 'UPDATE "t" SET "a" = ?, "version" = "version" + ? WHERE "id" = ? AND "b" = ?'],
    ['sqlite', 'PRAGMA foreign_keys = OFF'],
    ['sqlite', 'CREATE TABLE "t" ("a" int DEFAULT NULL REFERENCES "u" ("id") CHECK ("a" > ?))'],
    [MSSQL, "SELECT [it's], [a]]b] FROM t WHERE a = @0"],
    [MSSQL, 'MERGE "t" USING "s" ON @0 WHEN NOT MATCHED THEN INSERT("a", "b") VALUES (@1, @2)'],
    ['oracle.db', 'SELECT a#1 FROM v$session WHERE a = :1'],
  ])('keeps names and placeholders: %s %s', (system, sql) => expectText(system, sql, sql));

  it.each([
    ['postgresql', "SELECT a/* it's /* nested */ on */FROM t -- it's", 'SELECT a FROM t '],
    ['mysql', "SELECT a # it's\nFROM t /*!50000 WHERE b = 'c' */", 'SELECT a \nFROM t '],
    ['sqlite', 'SELECT a /* /* */ FROM t', 'SELECT a  FROM t'],
    ['other_sql', 'SELECT a FROM #t #note', 'SELECT a FROM #t '],
  ])('has no comments: %s %s', expectText);

  it.each([
    ['postgresql', 'ALTER USER ann PASSWORD "s3cret"', 'ALTER USER ann PASSWORD ?'],
    ['postgresql', 'SET LOCAL app.keys TO s3cret, "other"', 'SET LOCAL app.keys TO ?, ?'],
    ['postgresql', 'ALTER SYSTEM SET app.key = s3cret', 'ALTER SYSTEM SET app.key = ?'],
    ['postgresql', 'COPY t FROM stdin;\n1\ts3cret;\n2\tb\n\\.', 'COPY t FROM stdin;\n?'],
    ['mysql', "SET @a = 'b', sql_mode = s3cret", 'SET @a = ?, sql_mode = ?'],
    ['sqlite', 'PRAGMA key = s3cret; SELECT a', 'PRAGMA key = ?; SELECT a'],
    ['sqlite', 'ATTACH "a.db" AS a KEY s3cret', 'ATTACH ? AS a KEY ?'],
    ['postgresql', 'WHERE a = "ann@example.com" OR b IN ("4821", c)', 'WHERE a = ? OR b IN (?, c)'],
    ['postgresql', 'INSERT INTO t("a b") VALUES ("Ann Lee")', 'INSERT INTO t("a b") VALUES (?)'],
    ['oracle.db', 'UPDATE t SET "a b" = "Ann Lee"', 'UPDATE t SET "a b" = ?'],
    ['sqlite', 'WHERE a = "b" AND c IN ("d", "e")', 'WHERE a = ? AND c IN (?, ?)'],
    ['sqlite', 'INSERT INTO "t"("a") VALUES ("b"), ("c")', 'INSERT INTO "t"("a") VALUES (?), (?)'],
    ['sqlite', 'SELECT CASE "a" WHEN "b" THEN "c" END', 'SELECT CASE "a" WHEN ? THEN ? END'],
    [MSSQL, 'EXEC sp_addlogin ann, s3cret', 'EXEC sp_addlogin ?, ?'],
    [MSSQL, 'SELECT a EXEC @r = dbo.login @key = s3cret', 'SELECT a EXEC @r = dbo.login @key = ?'],
    [
      'oracle.db',
      'ALTER USER a IDENTIFIED BY s3-c.t REPLACE "b"',
      'ALTER USER a IDENTIFIED BY ? REPLACE ?',
    ],
    ['oracle.db', 'GRANT DBA TO a, b IDENTIFIED BY c, d', 'GRANT DBA TO a, b IDENTIFIED BY ?, ?'],
    ['sap.hana', 'CONNECT ann PASSWORD s3cret', 'CONNECT ann PASSWORD ?'],
  ])('hides a value that is written like a name: %s %s', expectText);

  it.each([
    ['postgresql', "SELECT 'never closed, s3cret", 'SELECT ?'],
    ['postgresql', 'SELECT $a$ s3cret $b$', 'SELECT ?'],
    ['postgresql', 'SELECT "s3cret', 'SELECT ?'],
    ['postgresql', 'SELECT a /* /* */ s3cret', 'SELECT a '],
    ['postgresql', "SELECT 'O'Brien s3cret', 'b'", 'SELECT ?'],
    ['postgresql', "SELECT 'it\\' s3cret -- ', b", 'SELECT ?'],
    ['postgresql', `SELECT '\\', $$"q$$, '"', '\\', $$"q$$`, 'SELECT ?'],
    ['postgresql', 'SELECT ‘s3cret’, b', 'SELECT ?'],
    ['mysql', "SELECT 'C:\\', ' s3cret '", 'SELECT ?'],
    ['mysql', 'SELECT 4111e', 'SELECT ?'],
    ['other_sql', 'WHERE a = "b\\" s3cret \\" c"', 'WHERE a = ?'],
  ])('hides the rest where the end of a token is in doubt: %s %s', expectText);

  it('reads an unknown system, or none, like other_sql', () => {
    const sql = 'SELECT a FROM t WHERE b = "c" # d';
    expect(describeSql(sql).text).toBe('SELECT a FROM t WHERE b = ? ');
    expect(describeSql(sql, 'constructor')).toEqual(describeSql(sql));
  });

  it('refuses SQL that is no string, and says so', () => {
    expect(() => describeSql(null)).toThrow('"sql" must be a string, but got null');
  });
});
