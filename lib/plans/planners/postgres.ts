import { postgresSteps } from '../../privacy/plans/postgres';
import { stepsOf } from '../../privacy/plans/step';
import type { Row } from '../../records/database';
import { Obstacle } from '../../records/plan';
import {
  doubleQuoted,
  indexesOf,
  MIN_ROWS,
  pathsOf,
  type Planner,
  type Table,
  type TableColumn,
} from './planner';

const SAMPLE_PAGES = 100;
/** Fewer cannot hold `MIN_ROWS`. */
const MIN_PAGES = 4;

const HIDDEN_ROWS =
  '"explain" gives no advice for a table whose rows are hidden from it by row-level security. ' +
  "Plans come from another connection, which lacks the application's settings.";

const TABLE = `
  SELECT nspname AS schema, relname AS name, pg_table_is_visible(c.oid) AS visible,
    row_security_active(c.oid) AS secured,
    pg_relation_size(c.oid) / current_setting('block_size')::int AS pages,
    EXISTS (SELECT FROM pg_available_extensions WHERE name = 'pg_trgm') AS "hasTrigrams",
    (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'pg_trgm') AS "trigramSchema"
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE c.oid = to_regclass($1) AND relkind IN ('r', 'm') AND NOT relhassubclass`;

/**
 * Those that a B-tree takes. A domain, an array or a composite type needs one for each type in it, and
 * `json`, `xml` and the geometric types are among those that have none.
 */
const COLUMNS = `
  WITH RECURSIVE part(place, type) AS (
    SELECT attnum, atttypid FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0
    UNION
    SELECT place, unnest(ARRAY[typbasetype, typelem] ||
      ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = typrelid AND attnum > 0))
    FROM part JOIN pg_type t ON t.oid = type
  ), ordered(type) AS (
    SELECT unnest(opcintype || ARRAY(SELECT castsource FROM pg_cast
      WHERE casttarget = opcintype AND castmethod = 'b' AND castcontext = 'i'))
    FROM pg_opclass JOIN pg_am a ON a.oid = opcmethod WHERE amname = 'btree' AND opcdefault
  )
  SELECT attname AS name, typcategory AS category, attlen AS bytes, typname AS type
  FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
  WHERE attrelid = to_regclass($1) AND attnum > 0 AND has_column_privilege(attrelid, attnum, 'SELECT')
    AND attnum NOT IN (
      SELECT place FROM part JOIN pg_type p ON p.oid = type
      WHERE p.typtype = 'b' AND p.typcategory <> 'A' AND type NOT IN (SELECT type FROM ordered))`;

const INDEXES = `
  SELECT relname AS index, attname AS column, indisvalid AS valid, indisunique AS unique,
    amname = 'btree' AND indpred IS NULL AS plain, indoption[place] & 1 AS descending,
    (SELECT opcname LIKE '%trgm_ops' FROM pg_opclass WHERE oid = indclass[place]) AS trigrams
  FROM pg_index
  JOIN pg_class ON pg_class.oid = indexrelid
  JOIN pg_am ON pg_am.oid = relam
  CROSS JOIN generate_series(0, indnkeyatts - 1) AS place
  LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[place]
  WHERE indrelid = to_regclass($1)
  ORDER BY indexrelid, place`;

const FIRST_COLUMNS = `
  SELECT relname AS index, quote_ident(attname) AS column
  FROM pg_index
  JOIN pg_class ON pg_class.oid = indexrelid
  JOIN pg_am ON pg_am.oid = relam AND amname = 'btree'
  JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
  WHERE relname = ANY($1) AND indnkeyatts > 1`;

function indexesIn(rows: readonly Row[], schema: string): Pick<Table, 'indexes' | 'idleIndexes'> {
  const plain = rows.filter((row) => row.plain === 't');
  // A build that failed leaves one. If it is unique, it may well fail again.
  const invalid = plain.filter(({ valid, unique }) => valid === 'f' && unique === 'f');
  return {
    indexes: indexesOf(plain.filter(({ valid }) => valid === 't')),
    idleIndexes: indexesOf(invalid).map((index) => ({
      ...index,
      state: 'INVALID',
      repair: `REINDEX INDEX ${doubleQuoted(schema)}.${doubleQuoted(index.name)}`,
    })),
  };
}

/** @param schema That of the extension, quoted, if it is installed. */
function trigramsIn(schema: string | undefined): Table['trigrams'] {
  return schema === undefined
    ? { operatorClass: 'gin_trgm_ops', install: 'CREATE EXTENSION IF NOT EXISTS pg_trgm; ' }
    : { operatorClass: `${schema}.gin_trgm_ops`, install: '' };
}

export const postgres: Planner = {
  // An entry can have 2,704 bytes, and the longest value may not be in the sample.
  maxKeyBytes: 1000,
  // Beyond this it prefers to read the table once and hash it.
  maxJoinShare: 1 / 400,
  quote: doubleQuoted,
  reducesJoinChains: true,
  startsJoinAtScan: 'always',
  placeholder: (place) => `$${place}`,
  mayExplain: () => true,
  // `LIKE` needs an operator class, unless the collation is C.
  canUseIndex: ({ kind }, { isDocument }) =>
    kind !== 'prefix' && !(isDocument && kind.endsWith('null')),

  async protect(connection, timeoutMs) {
    await connection.query(`BEGIN READ ONLY; SET LOCAL statement_timeout = ${timeoutMs}`);
  },

  async explain(connection, sql, parameters) {
    const [row] = await connection.query(`EXPLAIN (FORMAT JSON) ${sql}`, parameters ?? []);
    const json = row?.['QUERY PLAN'] ?? '[]';
    const used = stepsOf(postgresSteps(json)).flatMap(({ index }) => index ?? []);
    const first = used.length > 0 ? await connection.query(FIRST_COLUMNS, [used]) : [];
    return postgresSteps(json, (name) =>
      first.flatMap(({ index, column = '' }) => (index === name ? [column] : [])),
    );
  },

  async describe(connection, name) {
    const table = name.map(doubleQuoted).join('.');
    const [found] = await connection.query(TABLE, [table]);
    if (found === undefined) return undefined;
    const columns = await connection.query(COLUMNS, [table]);
    const sizes = columns.flatMap(({ name = '', bytes }, at) =>
      bytes === '-1' ? `max(pg_column_size(${doubleQuoted(name)})) AS s${at}` : [],
    );
    // The catalogue's count of rows is missing or stale until the table is analysed.
    const share = Math.min(1, SAMPLE_PAGES / Number(found.pages));
    const from = `FROM ${table} TABLESAMPLE SYSTEM (${share * 100}) REPEATABLE (1)`;
    const [sampled] = await connection.query(`SELECT ${['count(*)', ...sizes].join()} ${from}`);
    const rows = Number(sampled?.count) / share;
    if (found.secured === 't' && rows < MIN_ROWS && Number(found.pages) >= MIN_PAGES) {
      throw new Obstacle(HIDDEN_ROWS);
    }
    const indexRows = await connection.query(INDEXES, [table]);
    const trigramsOf = (name: string, type: string | undefined): TableColumn['trigrams'] => {
      if (indexRows.some(({ column, trigrams }) => column === name && trigrams === 't'))
        return 'indexed';
      return found.hasTrigrams === 't' && (type === 'text' || type === 'varchar')
        ? 'possible'
        : undefined;
    };
    return {
      paths: pathsOf(found, found.visible === 't'),
      rows,
      columns: columns.map(({ name = '', category = '', bytes, type }, at) => ({
        name,
        keyBytes: Number(sampled?.[`s${at}`] ?? 0),
        isDocument: bytes === '-1' && 'ACU'.includes(category),
        trigrams: trigramsOf(name, type),
      })),
      ...indexesIn(indexRows, found.schema ?? ''),
      indexNames: indexRows.map(({ index = '' }) => index),
      canMixDirections: true,
      trigrams: trigramsIn(found.trigramSchema),
      sample: (list) => `SELECT ${list} ${from}`,
    };
  },
};
