import { mysqlSteps, type MysqlPlanRow } from '../../privacy/plans/mysql';
import type { Row, SpareConnection } from '../../records/database';
import { someToken } from '../reading/tokens';
import { isHarmless } from './mysql-effects';
import { indexesOf, spread, type Planner, type Table, type TableColumn } from './planner';

const SAMPLE_PLACES = 100;
const ROWS_AT_EACH = 10;
const IN_TRANSACTION = 1568;

const OF_TABLE = 'TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ?';

const COLUMNS = `
  SELECT COLUMN_NAME AS name, DATA_TYPE AS type, CHARACTER_OCTET_LENGTH AS bytes
  FROM information_schema.COLUMNS WHERE ${OF_TABLE}`;

const INDEXES = `
  SELECT INDEX_NAME AS \`index\`, COLUMN_NAME AS \`column\`
  FROM information_schema.STATISTICS WHERE ${OF_TABLE} AND INDEX_TYPE = 'BTREE'
  ORDER BY INDEX_NAME, SEQ_IN_INDEX`;

const IS_TABLE = `
  SELECT 1 FROM information_schema.TABLES WHERE ${OF_TABLE} AND TABLE_TYPE = 'BASE TABLE'`;

const quote = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

function columnOf({ name = '', type = '', bytes = '8' }: Row): TableColumn {
  const needsPrefix = /text|blob|json|geom|point|polygon|linestring/.test(type);
  return { name, keyBytes: needsPrefix ? Infinity : Number(bytes), isText: type.endsWith('char') };
}

/** There is no `TABLESAMPLE`, so rows are taken at places along the primary key. */
async function samplerOf(
  connection: SpareConnection,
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

/** A DataSource of type `mysql` often connects to MariaDB, so the server is asked which it is. */
async function timeLimits(
  connection: SpareConnection,
  timeoutMs: number,
): Promise<Record<string, number>> {
  const [server] = await connection.query('SELECT VERSION() AS version');
  return {
    ...(server?.version?.includes('MariaDB')
      ? { max_statement_time: timeoutMs / 1000 }
      : { max_execution_time: timeoutMs }),
    lock_wait_timeout: Math.ceil(timeoutMs / 1000),
  };
}

export const mysql: Planner = {
  maxKeyBytes: 3072,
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
    try {
      // Under `SERIALIZABLE` a plain read locks. This holds for the next transaction only.
      await connection.query('SET TRANSACTION ISOLATION LEVEL READ COMMITTED');
    } catch (error) {
      if ((error as { errno?: number }).errno === IN_TRANSACTION) return undefined;
      throw error;
    }
    await connection.query('START TRANSACTION READ ONLY');
    const limits = await timeLimits(connection, timeoutMs);
    const names = Object.keys(limits);
    const set = (values: Record<string, unknown> = {}): string =>
      `SET ${names.map((name) => `SESSION ${name} = ${Number(values[name])}`).join(', ')}`;
    const [before] = await connection.query(
      `SELECT ${names.map((name) => `@@SESSION.${name} AS ${name}`).join(', ')}`,
    );
    await connection.query(set(limits));
    return [set(before), 'ROLLBACK AND NO CHAIN NO RELEASE'];
  },

  async explain(connection, sql, parameters) {
    const rows = await connection.query(`EXPLAIN FORMAT=TRADITIONAL ${sql}`, parameters);
    return mysqlSteps(rows as unknown as MysqlPlanRow[]);
  },

  async describe(connection, name) {
    const where = [name.at(-2) ?? null, name.at(-1)];
    if ((await connection.query(IS_TABLE, where)).length === 0) return undefined;
    const table = name.map(quote).join('.');
    const columns = await connection.query(COLUMNS, where);
    const indexes = indexesOf(await connection.query(INDEXES, where));
    const key = indexes.find((index) => index.name === 'PRIMARY')?.columns[0];
    // MySQL keeps the count in `information_schema` for a day.
    const [size] = await connection.query(`EXPLAIN FORMAT=TRADITIONAL SELECT 1 FROM ${table}`);
    const keyColumn = columns.find((column) => column.name === key);
    return {
      rows: Number(size?.rows ?? 0),
      columns: columns.map(columnOf),
      indexes,
      sample: await samplerOf(connection, table, keyColumn),
    };
  },
};
