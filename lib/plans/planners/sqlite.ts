import { sqliteSteps, type SqlitePlanRow } from '../../privacy/plans/sqlite';
import { doubleQuoted, indexesOf, MIN_ROWS, pathsOf, spread, type Planner } from './planner';

const SAMPLE_ROWS = 400;

const WITH_ROWIDS = `SELECT schema, name FROM pragma_table_list(?) WHERE type = 'table' AND NOT wr`;

const INDEXES = `
  SELECT list.name AS "index", info.name AS "column", info."desc" AS descending, list.partial
  FROM pragma_index_list(?) AS list, pragma_index_xinfo(list.name) AS info WHERE info."key"
  ORDER BY list.seq, info.seqno`;

/** The connection is the application's only one: no transaction is opened, and rows are found by rowid. */
export const sqlite: Planner = {
  maxKeyBytes: 0,
  maxJoinShare: 1 / 8,
  quote: doubleQuoted,
  reducesJoinChains: false,
  startsJoinAtScan: 'simple',
  placeholder: () => '?',
  mayExplain: () => true,
  // `LIKE` needs an index that ignores case, and `IS NOT NULL` is taken to match nearly every row.
  canUseIndex: ({ kind }) => kind !== 'prefix' && kind !== 'not null',
  protect: () => Promise.resolve(),

  async explain(connection, sql, parameters) {
    const rows = await connection.query(`EXPLAIN QUERY PLAN ${sql}`, parameters);
    return sqliteSteps(rows as unknown as SqlitePlanRow[]);
  },

  async describe(connection, name) {
    const [found, shadowed] = name.length > 1 ? [] : await connection.query(WITH_ROWIDS, name);
    if (!found || shadowed) return undefined;
    const table = doubleQuoted(name.join());
    const [ends] = await connection.query(
      `SELECT (SELECT min(_rowid_) FROM ${table}) AS a, (SELECT max(_rowid_) FROM ${table}) AS z`,
    );
    const [first, last] = [Number(ends?.a ?? 0), Number(ends?.z ?? 0)];
    // Rowids can have gaps, so their range alone would make a small table look big.
    const [start] = await connection.query(
      `SELECT count(*) AS n FROM (SELECT 1 FROM ${table} WHERE _rowid_ >= ${BigInt(first)} LIMIT ${MIN_ROWS})`,
    );
    const columns = await connection.query(
      'SELECT name, type, pk FROM pragma_table_xinfo(?)',
      name,
    );
    const keys = columns.filter(({ pk }) => pk !== '0');
    const rowid = keys.length === 1 && keys[0]?.type?.toUpperCase() === 'INTEGER' ? keys : [];
    const places = spread(first, last, SAMPLE_ROWS).map((place) => `(${place})`);
    const nearest = `SELECT min(_rowid_) FROM ${table} WHERE _rowid_ >= place.column1`;
    const indexRows = await connection.query(INDEXES, name);
    return {
      paths: pathsOf(found, true),
      rows: Number(start?.n) < MIN_ROWS ? Number(start?.n) : last - first + 1,
      columns: columns.map((column) => ({ name: column.name ?? '', keyBytes: 0 })),
      indexes: [
        ...rowid.map((column) => ({ name: 'PRIMARY', columns: [column.name], descending: [] })),
        ...indexesOf(indexRows.filter(({ partial }) => partial === '0')),
      ],
      idleIndexes: [],
      canMixDirections: true,
      indexNames: indexRows.map(({ index = '' }) => index),
      sample: (list) =>
        `SELECT ${list} FROM ${table} WHERE _rowid_ IN (SELECT (${nearest}) FROM (VALUES ${places.join()}) AS place)`,
    };
  },
};
