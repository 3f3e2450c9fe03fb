import { postgresSteps } from '../../privacy/plans/postgres';
import { doubleQuoted, indexesOf, type Planner } from './planner';

const SAMPLE_PAGES = 100;

const PAGES = `
  SELECT pg_relation_size(oid) / current_setting('block_size')::int AS pages
  FROM pg_class WHERE oid = to_regclass($1) AND relkind IN ('r', 'm') AND NOT relhassubclass`;

/** The geometric types can be compared, but have no B-tree. */
const COLUMNS = `
  SELECT attname AS name, typcategory AS category
  FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
  WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped`;

const INDEXES = `
  SELECT relname AS index, attname AS column
  FROM pg_index
  JOIN pg_class ON pg_class.oid = indexrelid
  JOIN pg_am ON pg_am.oid = relam AND amname = 'btree'
  CROSS JOIN generate_series(0, indnkeyatts - 1) AS place
  LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[place]
  WHERE indrelid = to_regclass($1) AND indisvalid AND indpred IS NULL
  ORDER BY indexrelid, place`;

export const postgres: Planner = {
  maxKeyBytes: 0,
  // Beyond this it prefers to read the table once and hash it.
  maxJoinShare: 1 / 400,
  quote: doubleQuoted,
  reducesJoinChains: true,
  startsJoinAtScan: 'always',
  placeholder: (place) => `$${place}`,
  mayExplain: () => true,
  // `LIKE` needs an operator class, unless the collation is C.
  canUseIndex: ({ kind }) => kind !== 'prefix',

  async protect(connection, timeoutMs) {
    const [state] = await connection.query('SELECT now() = statement_timestamp() AS fresh');
    if (state?.fresh !== 't') return undefined;
    await connection.query(`BEGIN READ ONLY; SET LOCAL statement_timeout = ${timeoutMs}`);
    return ['ROLLBACK'];
  },

  async explain(connection, sql, parameters) {
    const [row] = await connection.query(`EXPLAIN (FORMAT JSON) ${sql}`, parameters ?? []);
    return postgresSteps(row?.['QUERY PLAN'] ?? '[]');
  },

  async describe(connection, name) {
    const table = name.map(doubleQuoted).join('.');
    const [size] = await connection.query(PAGES, [table]);
    if (size === undefined) return undefined;
    // The catalogue's count of rows is missing or stale until the table is analysed.
    const share = Math.min(1, SAMPLE_PAGES / Number(size.pages));
    const from = `FROM ${table} TABLESAMPLE SYSTEM (${share * 100}) REPEATABLE (1)`;
    const [sampled] = await connection.query(`SELECT count(*) ${from}`);
    const columns = await connection.query(COLUMNS, [table]);
    return {
      rows: Number(sampled?.count) / share,
      columns: columns.map(({ name = '', category }) => ({
        name,
        keyBytes: category === 'G' ? Infinity : 0,
      })),
      indexes: indexesOf(await connection.query(INDEXES, [table])),
      sample: (list) => `SELECT ${list} ${from}`,
    };
  },
};
