import { readSql } from '../../lib/sql/read-sql';

const MSSQL = 'microsoft.sql_server';

/** Each line of a table is `SQL => summary => main table`. */
function cases(system, table) {
  return table
    .trim()
    .split('\n')
    .map((line) => line.split('=>').map((cell) => cell.trim()))
    .map(([sql, summary, main]) => ({ system, sql, summary, table: main }));
}

function expectOutline({ system, sql, summary, table }) {
  expect(readSql(sql, system)).toMatchObject({ summary, table });
}

describe('the summary and the main table', () => {
  it.each([
    ...cases(
      'postgresql',
      `
      SELECT * FROM "users" "u" LEFT JOIN "orders" "o" ON true, items => SELECT users orders items => users
      SELECT DISTINCT "d"."id" FROM (SELECT * FROM "users" JOIN b USING (id)) "d" LIMIT 5 => SELECT SELECT users b => users
      SELECT 1 FROM (SELECT 1 AS a) "dummy" WHERE EXISTS (SELECT 1 FROM users) => SELECT SELECT SELECT users => users
      SELECT (SELECT max(a) FROM b), c FROM d => SELECT SELECT b d => d
      (SELECT * FROM a) UNION (SELECT * FROM b) => SELECT a SELECT b => a
      SELECT * FROM (a JOIN b ON CASE WHEN c THEN d END JOIN e ON f) => SELECT a b e => a
      SELECT * FROM unnest($1) WITH ORDINALITY u, t => SELECT unnest t => t
      SELECT * FROM "shop"."заказы" JOIN "订单 表" ON true => SELECT shop.заказы "订单 表" => shop.заказы
      SELECT EXTRACT(year FROM a), TRIM(BOTH 'x' FROM b), c IS NOT DISTINCT FROM d FROM t => SELECT t => t
      SELECT a AS from, 'FROM b' /* FROM c */ FROM t ORDER BY a, b FOR UPDATE OF t, u => SELECT t => t
      SELECT * FROM output, fail, top => SELECT output fail top => output
      SELECT now() => SELECT
      WITH a AS (SELECT * FROM x), b AS (SELECT * FROM y) SELECT * FROM b, a => SELECT x SELECT y SELECT => y
      WITH a AS (SELECT (SELECT 1 FROM y) FROM x) SELECT * FROM a => SELECT SELECT y x SELECT => x
      SELECT CAST(a AS timestamp with time zone) FROM time => SELECT time => time
      SELECT * FROM (WITH a AS (SELECT * FROM x) SELECT * FROM a) b => SELECT SELECT x SELECT => x
      WITH users AS (SELECT * FROM users) SELECT * FROM users => SELECT users SELECT => users
      WITH RECURSIVE n(a) AS (VALUES (1) UNION SELECT a FROM n) SELECT * FROM n => SELECT SELECT`,
    ),
    ...cases(
      'mysql',
      'SELECT INSERT(a, 1, 2, b) FROM `shop`.`t` USE INDEX FOR JOIN (a, b), u => SELECT shop.t u => shop.t',
    ),
    ...cases(
      'oracle.db',
      `
      INSERT FIRST WHEN (total > 9) THEN INTO big SELECT * FROM orders => INSERT big SELECT orders => big
      INSERT ALL WHEN total > 9 THEN INTO big SELECT * FROM orders => INSERT big SELECT orders => big
      SELECT NTH_VALUE(a, 2) FROM FIRST OVER (ORDER BY a), b FROM orders => SELECT orders => orders
      SELECT count(*) FROM first => SELECT first => first
      `,
    ),
    ...cases(MSSQL, 'SELECT TOP 1 * FROM [dbo].[a b] WITH (NOLOCK) => SELECT dbo.[a b] => dbo.a b'),
    ...cases(
      'sap.hana',
      'SELECT 1 FROM "SYS"."DUMMY" WHERE EXISTS (SELECT 1 FROM t) => SELECT SYS.DUMMY SELECT t => t',
    ),
  ])('are found in the query $sql', expectOutline);

  it.each([
    ...cases(
      'postgresql',
      `
      INSERT INTO "t"("a") VALUES ($1) ON CONFLICT ("a") DO UPDATE SET a = 1, b = 2 RETURNING a, b => INSERT t => t
      INSERT INTO t (update, delete) SELECT a, b FROM u => INSERT t SELECT u => t
      WITH d AS (DELETE FROM a RETURNING *) INSERT INTO b SELECT * FROM d => DELETE a INSERT b SELECT => b
      WITH i AS (INSERT INTO a VALUES (1) RETURNING *) SELECT * FROM b, i => INSERT a SELECT b => a
      WITH a AS (SELECT * FROM b) UPDATE a SET c = 1 => SELECT b UPDATE a => a
      SELECT * FROM a; DELETE FROM b => SELECT a DELETE b => b
      UPDATE ONLY a SET b = 1, c = 2 FROM d => UPDATE a d => a
      DELETE FROM a USING b, c => DELETE a b c => a
      MERGE INTO a USING b ON c WHEN MATCHED THEN UPDATE SET d = 1 WHEN NOT MATCHED THEN INSERT (e) VALUES (1) => MERGE a b => a
      BEGIN; UPDATE a SET b = 1; COMMIT; => BEGIN UPDATE a COMMIT => a`,
    ),
    ...cases(
      'mysql',
      `
      INSERT IGNORE INTO t VALUES (1) ON DUPLICATE KEY UPDATE a = VALUES(a), b = 1 => INSERT t => t
      REPLACE t SET a = 1 => REPLACE t => t
      DELETE x, y FROM a x JOIN b y => DELETE a b => a
      DELETE o FROM users u JOIN orders AS o => DELETE users orders => orders
      DELETE orders.* FROM users JOIN orders => DELETE users orders => orders
      DELETE FROM u USING users u JOIN orders o => DELETE u users orders => users
      LOAD DATA INFILE 'a' INTO TABLE t => LOAD TABLE t => t`,
    ),
    ...cases('sqlite', 'INSERT OR REPLACE INTO "t" VALUES (1) => INSERT t => t'),
    ...cases(
      MSSQL,
      `
      DECLARE @o TABLE ("id" int); INSERT INTO "t" OUTPUT INSERTED."id" INTO @o VALUES (@0); SELECT * FROM @o => DECLARE INSERT t SELECT => t
      UPDATE TOP (5) u SET a = 1 FROM users AS u => UPDATE u users => users
      IF EXISTS (SELECT 1 FROM a) UPDATE b SET c = 1 => IF SELECT a UPDATE b => b
      WITH c AS (SELECT * FROM users) UPDATE c SET a = 1 => SELECT users UPDATE => users
      BULK INSERT users FROM 'users.csv' => INSERT users => users
      INSERT INTO #t EXEC report 1 => INSERT #t EXEC report => #t
      DELETE users WHERE id = 1 => DELETE users => users`,
    ),
  ])('are found in the write $sql', expectOutline);

  it.each([
    ...cases(
      'postgresql',
      `
      CREATE TABLE IF NOT EXISTS a (b int REFERENCES c ON DELETE CASCADE) => CREATE TABLE a => a
      CREATE UNIQUE INDEX "IDX_1" ON "shop"."users" ("a") => CREATE INDEX IDX_1 => shop.users
      CREATE MATERIALIZED VIEW v AS SELECT * FROM t => CREATE MATERIALIZED VIEW v SELECT t => v
      ALTER TABLE "a" ADD CONSTRAINT "b" FOREIGN KEY ("c") REFERENCES "d" ON UPDATE NO ACTION => ALTER TABLE a => a
      COMMENT ON COLUMN "users"."a" IS 'b' => COMMENT COLUMN users.a => users
      DROP TABLE IF EXISTS a, b CASCADE => DROP TABLE a b => a
      TRUNCATE a => TRUNCATE a => a
      ANALYZE VERBOSE a => ANALYZE a => a
      VACUUM FULL ANALYZE a, b => VACUUM a b => a
      VACUUM (VERBOSE, PARALLEL 2) "full" => VACUUM full => full
      VACUUM => VACUUM
      REINDEX TABLE CONCURRENTLY a => REINDEX TABLE a => a
      CREATE ROLE ann => CREATE ROLE
      GRANT SELECT, UPDATE ON a TO ann => GRANT
      CALL shop.refund(1) => CALL shop.refund
      EXPLAIN (ANALYZE, FORMAT JSON) SELECT * FROM t => EXPLAIN SELECT t => t
      START TRANSACTION ISOLATION LEVEL SERIALIZABLE => START TRANSACTION
      SAVEPOINT typeorm_1 => SAVEPOINT
      ROLLBACK TO SAVEPOINT typeorm_2 => ROLLBACK TO SAVEPOINT
      ann@example.com =>`,
    ),
    ...cases(
      'sqlite',
      'CREATE TRIGGER g AFTER INSERT ON t BEGIN DELETE FROM u; END; SELECT 1 => CREATE TRIGGER g SELECT => t',
    ),
    ...cases('sqlite', 'VACUUM main => VACUUM'),
    ...cases(
      'mariadb',
      `
      OPTIMIZE NO_WRITE_TO_BINLOG TABLE a => OPTIMIZE TABLE a => a
      CHECK TABLE a => CHECK TABLE a => a
      ANALYZE FORMAT=JSON SELECT * FROM a => ANALYZE SELECT a => a
      DESC UPDATE a SET b = 1 => DESC UPDATE a => a`,
    ),
    ...cases(
      MSSQL,
      `
      EXEC @status = dbo.refund 1 => EXEC dbo.refund
      IF OBJECT_ID('a') IS NOT NULL DROP TABLE a => IF DROP TABLE a => a`,
    ),
  ])('are found in the command $sql', expectOutline);

  it('are at most 255 characters long, and the summary ends with a whole word', () => {
    const { summary } = readSql(`SELECT * FROM ${'some_table, '.repeat(99)} t`, 'postgresql');
    expect(summary).toBe(`SELECT${' some_table'.repeat(22)}`);
    expect(readSql(`SELECT * FROM ${'t'.repeat(999)}`, 'postgresql').table).toHaveLength(255);
  });

  it('keep line breaks and escape codes out of the summary', () => {
    expect(readSql('SELECT * FROM "a\n\x1b[2Jb"', 'postgresql').summary).toBe('SELECT "a  [2Jb"');
  });
});

describe('the kind of SQL', () => {
  it.each([
    ['read', 'SELECT', 'WITH a AS (SELECT 1) SELECT * FROM a FOR UPDATE'],
    ['write', 'SELECT', 'WITH a AS (UPDATE t SET b = 1 RETURNING b) SELECT * FROM a'],
    ['write', 'INSERT', 'WITH a AS (SELECT 1) INSERT INTO t SELECT * FROM a'],
    ['write', 'SELECT', 'SELECT * INTO b FROM a'],
    ['write', 'DELETE', 'SELECT 1; DELETE FROM t'],
    ['write', 'EXPLAIN', 'EXPLAIN ANALYZE DELETE FROM t'],
    ['transaction', 'RELEASE', 'RELEASE SAVEPOINT typeorm_1'],
    ['other', 'CALL', 'CALL refund(1)'],
    ['other', 'SELECT', "SELECT 'never closed; DELETE FROM t"],
    ['other', 'SELECT', 'SELECT 1 /*! ; DELETE FROM t */'],
  ])('is %s, with the verb %s, for %s', (kind, verb, sql) => {
    expect(readSql(sql, 'mysql')).toMatchObject({ kind, verb });
  });

  it.each([
    ['other', "SELECT * FROM t EXEC sign_up 'ann'"],
    ['other', 'SELECT 1 DROP TABLE t'],
    ['write', 'SELECT 1 TRUNCATE TABLE t'],
    ['read', 'SELECT t.exec, [drop] FROM t'],
  ])('is %s for %s, where SQL Server needs no semicolon', (kind, sql) => {
    expect(readSql(sql, MSSQL).kind).toBe(kind);
  });
});
