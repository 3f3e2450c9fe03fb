// MySQL and MariaDB evaluate parts of a statement while they plan it.
import type { Query } from '../../privacy/query';
import { readConditions } from '../../sql/conditions';
import { wordSet } from '../../sql/keywords';
import { AGGREGATES } from '../reading/clauses';
import { someToken, type Token, type Tokens } from '../reading/tokens';

/** What may stand before a bracket: keywords, types, and built-in functions that only compute. */
const HARMLESS = wordSet(`
  AGAINST ALL AND ANY AS BETWEEN BY CASE DISTINCT DIV ELSE EXCEPT EXISTS FROM HAVING IN INDEX
  INTERSECT INTERVAL JOIN KEY LATERAL LIKE MATCH NOT ON OR OVER PARTITION ROW SELECT SOME THEN UNION
  USING WHEN WHERE XOR BINARY CHAR DATETIME DECIMAL
  AVG BIT_AND BIT_OR COUNT GROUP_CONCAT JSON_ARRAYAGG JSON_OBJECTAGG MAX MIN STDDEV SUM VARIANCE
  DENSE_RANK FIRST_VALUE LAG LAST_VALUE LEAD NTILE RANK ROW_NUMBER
  CAST COALESCE CONVERT FIELD GREATEST IF IFNULL ISNULL LEAST NULLIF
  ABS CEIL CEILING EXP FLOOR LN LOG MOD POW POWER RAND ROUND SIGN SQRT TRUNCATE
  BIN_TO_UUID CHAR_LENGTH CONCAT CONCAT_WS FIND_IN_SET HEX INSTR LEFT LENGTH LOCATE LOWER LPAD LTRIM
  MD5 REGEXP_LIKE REPLACE RIGHT RPAD RTRIM SHA1 SHA2 SUBSTR SUBSTRING SUBSTRING_INDEX TRIM UNHEX
  UPPER UUID_TO_BIN
  CONVERT_TZ CURDATE CURRENT_DATE CURRENT_TIMESTAMP DATE DATE_ADD DATE_FORMAT DATE_SUB DATEDIFF DAY
  DAYOFWEEK EXTRACT FROM_UNIXTIME HOUR MINUTE MONTH NOW QUARTER SECOND STR_TO_DATE TIME TIMESTAMP
  TIMESTAMPADD TIMESTAMPDIFF UNIX_TIMESTAMP UTC_TIMESTAMP WEEK YEAR
  JSON_ARRAY JSON_CONTAINS JSON_EXTRACT JSON_LENGTH JSON_OBJECT JSON_UNQUOTE JSON_VALUE
  ST_ASTEXT ST_CONTAINS ST_DISTANCE ST_DISTANCE_SPHERE ST_GEOMFROMTEXT ST_WITHIN`);

function mayHaveEffect({ name, symbol, text }: Token, at: number, siblings: Tokens): boolean {
  const next = siblings[at + 1];
  // A quoted or qualified name has no symbol, and is a stored function's.
  if (next?.inner && name !== undefined) return !HARMLESS.has(symbol);
  // mysql2 puts a name in the place of `??`.
  if (next?.inner && text === '?') return true;
  const isSequence =
    name?.toUpperCase() === 'NEXTVAL' || (symbol === 'NEXT' && next?.symbol === 'VALUE');
  return isSequence || symbol === 'INTO' || text.startsWith('@');
}

const CLAUSES = wordSet('SELECT FROM WHERE HAVING BY');

/** MySQL runs a subquery that stands for a table, if it can tell that there will be one row at most. */
function isRunWhilePlanning({ inner = [] }: Token, at: number, siblings: Tokens): boolean {
  const has = (word: string): boolean => inner.some(({ symbol }) => symbol === word);
  if (!has('SELECT')) return false;
  const clause = siblings.slice(0, at).findLast(({ symbol }) => CLAUSES.has(symbol))?.symbol;
  const isTable = clause === undefined || clause === 'FROM';
  const isAggregate = !has('GROUP') && someToken(inner, ({ symbol }) => AGGREGATES.has(symbol));
  const isRowOfSubqueries = !has('FROM') && inner.some((token) => token.inner);
  return isTable && (has('LIMIT') || isAggregate || isRowOfSubqueries);
}

/** mysql2 sends what such an object returns as SQL, which the walker has not seen. */
function isRawSql(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false;
  if ('toSqlString' in value || depth > 3) return true;
  return Object.values(value).some((each) => isRawSql(each, depth + 1));
}

/** A read-only transaction refuses to explain a write, and MariaDB's plan of a locking read waits for the lock. */
export function isHarmless({ sql, parameters, reading, database }: Query, tokens: Tokens): boolean {
  return (
    reading.kind === 'read' &&
    !someToken(tokens, mayHaveEffect) &&
    !someToken(tokens, isRunWhilePlanning) &&
    !isRawSql(parameters) &&
    readConditions(sql, undefined, database.system).lock === undefined
  );
}
