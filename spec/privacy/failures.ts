/** Planted in parameters, literals and stored rows. */
export const SECRET = 'hunter2x';

const S = SECRET;

const TABLES = [
  `CREATE TABLE people (id int PRIMARY KEY, email varchar(40) NOT NULL, age int,
     CONSTRAINT uq_email UNIQUE (email), CONSTRAINT adult CHECK (age > 17))`,
  `CREATE TABLE pets (id int PRIMARY KEY, owner varchar(40),
     CONSTRAINT fk_owner FOREIGN KEY (owner) REFERENCES people (email))`,
  `INSERT INTO people (id, email) VALUES (1, '${S}')`,
  `INSERT INTO pets VALUES (1, '${S}')`,
];

const MYSQL_SCHEMA = [
  ...TABLES,
  `CREATE TRIGGER refuse BEFORE UPDATE ON people FOR EACH ROW BEGIN
     SET @refusal = CONCAT(OLD.email, ' may not change');
     SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = @refusal; END`,
  `CREATE PROCEDURE imitate()
     SIGNAL SQLSTATE '23000' SET MYSQL_ERRNO = 1062, MESSAGE_TEXT = '${S} is taken'`,
  `CREATE PROCEDURE imitate_key() SIGNAL SQLSTATE '23000'
     SET MYSQL_ERRNO = 1062, MESSAGE_TEXT = "Duplicate entry 'email' for key '${S}@example.com'"`,
];

/** A statement that fails, its parameters, and fields that its error's description must have. */
type Failure = [sql: string, parameters: unknown[], recorded: Record<string, unknown>];

const has = (text: string) => expect.stringContaining(text);

// prettier-ignore
const postgres: Failure[] = [
  ['INSERT INTO people VALUES (2, $1)', [S], { code: '23505', message: 'duplicate key value violates unique constraint "uq_email"', constraint: 'uq_email', table: 'people', column: 'email' }],
  ['INSERT INTO people VALUES (2, $1, 5)', [`${S}!`], { code: '23514', constraint: 'adult', table: 'people' }],
  ['INSERT INTO pets VALUES (NULL, $1)', [S], { code: '23502', table: 'pets', column: 'id' }],
  ['INSERT INTO pets VALUES (2, $1)', [`${S}!`], { code: '23503', constraint: 'fk_owner', column: 'owner' }],
  ['DELETE FROM people', [], { code: '23503', constraint: 'fk_owner' }],
  ['INSERT INTO people VALUES (2, $1)', [S.repeat(9)], { message: 'value too long for type character varying(40)' }],
  ['SELECT email::int FROM people', [], { code: '22P02', message: 'invalid input syntax for type integer: "?"' }],
  ['SELECT $1::uuid', [`a": "\n${S}`], { message: 'invalid input syntax for type uuid: "?"' }],
  ['SELECT $1::json', [`{"a": ${S}}`], { message: 'invalid input syntax for type json' }],
  ['SELECT $1::int[]', [S], { message: 'malformed array literal: "?"' }],
  ['SELECT $1::regclass', [S], { message: 'relation "?" does not exist' }],
  ["SELECT has_database_privilege($1, 'connect')", [S], { message: 'database "?" does not exist' }],
  ["SELECT convert_to('a', $1)", [S], { code: '22023', message: 'invalid destination encoding name "?"' }],
  [`SELECT * FROM nowhere WHERE a = '${S}'`, [], { message: 'relation "nowhere" does not exist', table: 'nowhere' }],
  [`SELECT nope FROM people WHERE email = '${S}'`, [], { message: 'column "nope" does not exist' }],
  [`SELECT id FROM people WHERE email = "${S}@example.com"`, [], { message: 'column "?" does not exist' }],
  [`SELECT 1 WHERE 1 = 1 '${S}'`, [], { message: 'syntax error at or near "?"' }],
  [`SELECT * FROM people WHERE email = 'O'${S}'`, [], { code: '42601' }],
  [`SELECT '${S}`, [], { message: 'unterminated quoted string at or near "?"' }],
  [`SELECT nope(id, '${S}') FROM people`, [], { message: 'function nope(integer, unknown) does not exist' }],
  ['SELECT nope()', [], { message: 'function nope() does not exist' }],
  ["SELECT encode('a', $1)", [`a" is not the "${S}`], { message: 'unrecognized encoding: "?"' }],
  ["SELECT encode('a', $1)", ['encode" is not the "right one'], { message: 'unrecognized encoding: "?"' }],
  ['SELECT $1::regprocedure', [`${S}(int)`], { message: 'function "?" does not exist' }],
  ['SELECT jsonb_array_elements($1)', [`"${S}"`], { message: 'cannot extract elements from a scalar' }],
  ['SELECT jsonb_each($1)', [`"${S}"`], { message: 'cannot call jsonb_each on a non-object' }],
  ['SELECT $1::jsonb::int', [`"${S}"`], { message: 'cannot cast jsonb string to type integer' }],
  ['SELECT count(*) FROM people FOR UPDATE', [], { message: 'FOR UPDATE is not allowed with aggregate functions' }],
  ['ALTER TABLE pets ADD CONSTRAINT fk FOREIGN KEY (owner) REFERENCES people (id)', [], { code: '42804', constraint: 'fk' }],
  ['ALTER TABLE pets ADD PRIMARY KEY (owner)', [], { message: 'multiple primary keys for table "pets" are not allowed' }],
  ['UPDATE people SET age = 30', [], { code: 'P0001', message: 'P0001' }],
  ['CALL imitate()', [], { code: '23505', message: '23505' }],
  [`DO $$ BEGIN ASSERT false, '${S} is wrong'; END $$`, [], { code: 'P0004', message: 'P0004' }],
  ["SELECT run('SELECT ' || email) FROM people", [], { message: 'column "?" does not exist' }],
];

// prettier-ignore
const mysqlFamily: Failure[] = [
  ['INSERT INTO pets VALUES (NULL, ?)', [S], { code: '1048', message: "Column 'id' cannot be null", column: 'id' }],
  ['INSERT INTO pets VALUES (2, ?)', [`${S}!`], { code: '1452', constraint: 'fk_owner', table: 'pets', column: 'owner' }],
  ['INSERT INTO people VALUES (2, ?, 20)', [S.repeat(9)], { message: "Data too long for column 'email' at row 1" }],
  ["INSERT INTO people SELECT 2, 'b', email FROM people", [], { code: '1366', message: has("Incorrect integer value: '?'"), column: 'age' }],
  [`SELECT * FROM nowhere WHERE a = '${S}'`, [], { message: "Table 'nowhere' doesn't exist", table: 'nowhere' }],
  ['SELECT * FROM ??', [S], { message: "Table '?' doesn't exist" }],
  ['SELECT * FROM people WHERE WHERE email = ?', [S], { code: '1064', message: has("near 'WHERE email = ?' at line 1") }],
  [`SELECT * FROM people WHERE email = 'O'${S}'`, [], { message: has("near '?' at line 1") }],
  [`ALTER TABLE pets ADD legs int DEFAULT '${S}'`, [], { message: "Invalid default value for 'legs'" }],
  ['SELECT 1 COLLATE ?', [`it's not the ${S}`], { message: "Unknown collation: '?'" }],
  ["SIGNAL SQLSTATE 'HY000' SET MYSQL_ERRNO = 1105, MESSAGE_TEXT = 'no such user'", [], { message: has('(message withheld)') }],
  ['CALL imitate_key()', [], { code: '1062', message: "Duplicate entry '?' for key '?'" }],
  ['SET sql_mode = ?', [S], { message: "Variable 'sql_mode' can't be set to the value of '?'" }],
  ['UPDATE people SET age = 30', [], { code: '1644', message: '1644' }],
  ['CALL imitate()', [], { code: '1062', message: 'unique violation (message withheld)' }],
];

// prettier-ignore
const mariadb: Failure[] = [
  ...mysqlFamily,
  ['INSERT INTO people VALUES (2, ?, NULL)', [S], { code: '1062', message: "Duplicate entry '?' for key 'uq_email'", constraint: 'uq_email' }],
  ['INSERT INTO people VALUES (2, ?, 20), (3, ?, 20)', Array(2).fill(`a' for key '${S}`), { message: "Duplicate entry '?' for key 'uq_email'" }],
  ['INSERT INTO people VALUES (2, ?, 5)', [`${S}!`], { code: '4025', constraint: 'adult', table: 'people' }],
  [`SET STATEMENT lc_messages = 'de_DE' FOR INSERT INTO people VALUES (2, '${S}', 20)`, [], { code: '1062' }],
];

// prettier-ignore
const mysql: Failure[] = [
  ...mysqlFamily,
  ['INSERT INTO people VALUES (2, ?, NULL)', [S], { code: '1062', message: "Duplicate entry '?' for key 'people.uq_email'", constraint: 'uq_email', table: 'people' }],
  ['INSERT INTO people VALUES (2, ?, 20), (3, ?, 20)', Array(2).fill(`a' for key '${S}`), { message: "Duplicate entry '?' for key 'people.uq_email'" }],
  ['INSERT INTO people VALUES (2, ?, 5)', [`${S}!`], { code: '3819', constraint: 'adult' }],
];

// prettier-ignore
const sqlite: Failure[] = [
  ['INSERT INTO people VALUES (2, ?, NULL)', [S], { message: has('UNIQUE constraint failed: people.email'), table: 'people', column: 'email' }],
  ['INSERT INTO people VALUES (2, ?, 5)', [`${S}!`], { message: has('CHECK constraint failed: adult'), constraint: 'adult' }],
  ['INSERT INTO people VALUES (?, NULL, 20)', [S], { message: has('NOT NULL constraint failed: people.email') }],
  ['INSERT INTO pets VALUES (2, ?)', [`${S}!`], { message: has('FOREIGN KEY constraint failed') }],
  ['INSERT INTO memos VALUES (?)', [S], { message: has('CHECK constraint failed: body <> ?') }],
  ['INSERT INTO labels VALUES (?)', [S], { message: has('CHECK constraint failed: ?') }],
  ["INSERT INTO owners VALUES ('b')", [], { message: has('CHECK constraint failed: ?') }],
  ['DELETE FROM pets', [], { message: expect.stringMatching(/^SQLITE_CONSTRAINT_TRIGGER$|UNIQUE constraint failed: \?$/) }],
  ['ALTER TABLE pets ADD legs int NOT NULL', [], { message: has('Cannot add a NOT NULL column with default value NULL') }],
  ['ALTER TABLE pets DROP id', [], { message: has('cannot drop PRIMARY KEY column: "id"'), column: 'id' }],
  ['ALTER TABLE pets RENAME TO people', [], { message: has('another table or index with this name: people') }],
  ['SELECT id FROM pets ORDER BY 7', [], { message: has('1st ORDER BY term out of range') }],
  ["SELECT json_extract('{}', email) FROM people", [], { message: has("'?'") }],
  [`SELECT * FROM nowhere WHERE a = '${S}'`, [], { message: has('no such table: nowhere'), table: 'nowhere' }],
  [`SELECT nope FROM people WHERE email = '${S}'`, [], { message: has('no such column: nope'), column: 'nope' }],
  [`SELECT 1 WHERE 1 = 1 '${S}'`, [], { message: has('near "?": syntax error') }],
  [`SELECT * FROM people WHERE email = 'O'${S}'`, [], { message: has('near "?": syntax error') }],
  [`SELECT '${S}`, [], { message: has('unrecognized token: "?"') }],
  ['UPDATE people SET age = 30', [], { message: expect.stringMatching(/^SQLITE_CONSTRAINT(_TRIGGER)?$/) }],
];

/** For each family of databases, a schema with triggers and procedures, and statements that fail on it. */
export const FAILURES = {
  postgres: {
    failures: postgres,
    schema: [
      ...TABLES,
      `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql
         AS $$ BEGIN RAISE '% may not change', OLD.email USING HINT = 'Ask ' || OLD.email; END $$`,
      'CREATE TRIGGER refuse BEFORE UPDATE ON people FOR EACH ROW EXECUTE FUNCTION refuse()',
      `CREATE PROCEDURE imitate() LANGUAGE plpgsql AS $$ BEGIN
         RAISE unique_violation USING CONSTRAINT = '${S}', TABLE = '${S}',
           MESSAGE = 'duplicate key value violates unique constraint "${S}"'; END $$`,
      'CREATE FUNCTION run(q text) RETURNS void LANGUAGE plpgsql AS $$ BEGIN EXECUTE q; END $$',
    ],
  },
  mariadb: { failures: mariadb, schema: MYSQL_SCHEMA },
  mysql: { failures: mysql, schema: MYSQL_SCHEMA },
  sqlite: {
    failures: sqlite,
    schema: [
      ...TABLES,
      `CREATE TABLE labels (body text CHECK ('${S}' <> body))`,
      `CREATE TABLE owners (email text CHECK ('${S}@example.com' = email))`,
      `CREATE TRIGGER imitate BEFORE DELETE ON pets
         BEGIN SELECT RAISE(ABORT, 'UNIQUE constraint failed: ${S}@example.com'); END`,
      `CREATE TABLE memos (body text CHECK (body <> '${S}'))`,
      `CREATE TRIGGER refuse BEFORE UPDATE ON people
         BEGIN SELECT RAISE(ABORT, '${S} may not change'); END`,
    ],
  },
};
