import { mysqlSteps, type MysqlPlanRow } from '../../privacy/plans/mysql';
import type { Row, PlanConnection } from '../../records/database';
import { someToken } from '../reading/tokens';
import { isHarmless } from './mysql-effects';
import { indexesOf, pathsOf, spread, type Planner, type Table, type TableColumn } from './planner';

const SAMPLE_PLACES = 100;
const ROWS_AT_EACH = 10;

const OF_TABLE = 'TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ?';

const COLUMNS = `
  SELECT COLUMN_NAME AS name, DATA_TYPE AS type, CHARACTER_OCTET_LENGTH AS bytes
  FROM information_schema.COLUMNS WHERE ${OF_TABLE}`;

/** Only some servers have `IS_VISIBLE`, and others `IGNORED`. */
const INDEXES = `
  SELECT s.*, INDEX_NAME AS \`index\`, COLUMN_NAME AS \`column\`, COLLATION = 'D' AS descending
  FROM information_schema.STATISTICS s WHERE ${OF_TABLE} ORDER BY INDEX_NAME, SEQ_IN_INDEX`;

const TABLE = `
  SELECT TABLE_SCHEMA AS \`schema\`, TABLE_NAME AS name, TABLE_SCHEMA = DATABASE() AS isDefault,
    TABLE_TYPE AS type, ENGINE AS engine, ROW_FORMAT AS format, VERSION() AS version
  FROM information_schema.TABLES WHERE ${OF_TABLE}`;

/** MySQL 5, and MariaDB before 10.8, accept the `DESC` of an index and ignore it. */
const ONLY_ASCENDING = /^(?:5|10\.[0-7])\./;
const NO_PLAIN_INDEX = /text|blob|json|geom|point|polygon|linestring|vector/;
const MAX_KEY_BYTES = 3072;
/** For a column in InnoDB's older row formats. Other engines take little more. */
const MAX_SHORT_KEY_BYTES = 767;

const whereOf = (name: readonly string[]): unknown[] => [name.at(-2) ?? null, name.at(-1)];

const quote = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

function columnOf({ name = '', type = '', bytes = '8' }: Row, table: Row): TableColumn {
  const hasLongKeys = table.engine === 'InnoDB' && /Dynamic|Compressed/.test(table.format ?? '');
  const fits = !NO_PLAIN_INDEX.test(type) && (hasLongKeys || Number(bytes) <= MAX_SHORT_KEY_BYTES);
  return { name, keyBytes: fits ? Number(bytes) : Infinity, isText: type.endsWith('char') };
}

function indexesIn(rows: readonly Row[], table: string): Pick<Table, 'indexes' | 'idleIndexes'> {
  const ordered = rows.filter((row) => row.INDEX_TYPE === 'BTREE');
  const isIdle = (row: Row): boolean => row.IS_VISIBLE === 'NO' || row.IGNORED === 'YES';
  const [state, opposite] = rows[0]?.IGNORED
    ? ['IGNORED', 'NOT IGNORED']
    : ['INVISIBLE', 'VISIBLE'];
  return {
    indexes: indexesOf(ordered.filter((row) => !isIdle(row))),
    idleIndexes: indexesOf(ordered.filter(isIdle)).map((index) => ({
      ...index,
      state,
      repair: `ALTER TABLE ${table} ALTER INDEX ${quote(index.name)} ${opposite}`,
    })),
  };
}

/** There is no `TABLESAMPLE`, so rows are taken at places along the primary key. */
async function samplerOf(
  connection: PlanConnection,
  table: string,
  key: Row | undefined,
): Promise<Table['sample']> {
  const size = SAMPLE_PLACES * ROWS_AT_EACH;
  if (key?.name === undefined) return (list) => `SELECT ${list} FROM ${table} LIMIT ${size}`;
  const id = quote(key.name);
  let parts = ['ASC', 'DESC'].map((way) => `ORDER BY ${id} ${way} LIMIT ${size / 2}`);
  if (key.type?.endsWith('int')) {
    const [ends] = await connection.query(`SELECT MIN(${id}) AS a, MAX(${id}) AS z FROM ${table}`);
    parts = spread(Number(ends?.a ?? 0), Number(ends?.z ?? 0), SAMPLE_PLACES).map(
      (place) => `WHERE ${id} >= ${place} ORDER BY ${id} LIMIT ${ROWS_AT_EACH}`,
    );
  }
  return (list) =>
    parts.map((part) => `(SELECT ${list} FROM ${table} ${part})`).join(' UNION ALL ');
}

export const mysql: Planner = {
  maxKeyBytes: MAX_KEY_BYTES,
  maxJoinShare: 1 / 50,
  quote,
  reducesJoinChains: true,
  startsJoinAtScan: 'never',
  placeholder: () => '?',
  mayExplain: isHarmless,
  // Text that is compared with a number is converted row by row.
  canUseIndex: ({ kind, tests }, { isText }) =>
    isText
      ? !someToken(tests.flat(), ({ value }) => [value].flat().some(Number.isFinite))
      : kind !== 'prefix',

  async protect(connection, timeoutMs) {
    // A DataSource of type `mysql` often connects to MariaDB, so the server is asked which it is.
    const [server] = await connection.query('SELECT VERSION() AS version');
    const limit = server?.version?.includes('MariaDB')
      ? `max_statement_time = ${timeoutMs / 1000}`
      : `max_execution_time = ${timeoutMs}`;
    // Without semijoins, a subquery that `isHarmless` lets pass would be run.
    await connection.query(
      `SET SESSION ${limit}, lock_wait_timeout = ${Math.ceil(timeoutMs / 1000)}, optimizer_switch = 'semijoin=on'`,
    );
    // Under `SERIALIZABLE` a plain read locks.
    await connection.query('SET TRANSACTION ISOLATION LEVEL READ COMMITTED');
    await connection.query('START TRANSACTION READ ONLY');
  },

  async explain(connection, sql, parameters, sources) {
    // A view can hold all that `isHarmless` looks for.
    for (const name of new Map(sources.map(({ name }) => [name.join('.'), name])).values()) {
      const [found] = await connection.query(TABLE, whereOf(name));
      if (found?.type?.endsWith('VIEW')) return undefined;
    }
    const rows = await connection.query(`EXPLAIN FORMAT=TRADITIONAL ${sql}`, parameters);
    return mysqlSteps(rows as unknown as MysqlPlanRow[]);
  },

  async describe(connection, name) {
    const where = whereOf(name);
    const [found] = await connection.query(TABLE, where);
    if (found?.type !== 'BASE TABLE') return undefined;
    const table = name.map(quote).join('.');
    const columns = await connection.query(COLUMNS, where);
    const indexRows = await connection.query(INDEXES, where);
    const key = indexRows.find(({ index }) => index === 'PRIMARY')?.column;
    // MySQL keeps the count in `information_schema` for a day.
    const [size] = await connection.query(`EXPLAIN FORMAT=TRADITIONAL SELECT 1 FROM ${table}`);
    const keyColumn = columns.find((column) => column.name === key);
    return {
      paths: pathsOf(found, found.isDefault === '1'),
      rows: Number(size?.rows ?? 0),
      columns: columns.map((column) => columnOf(column, found)),
      ...indexesIn(indexRows, table),
      indexNames: indexRows.map(({ index = '' }) => index),
      canMixDirections: !ONLY_ASCENDING.test(found.version ?? ''),
      sample: await samplerOf(connection, table, keyColumn),
    };
  },
};
