// MySQL and MariaDB evaluate parts of a statement while they plan it.
import type { Query } from '../../privacy/query';
import { readConditions } from '../../sql/conditions';
import { wordSet } from '../../sql/keywords';
import { AGGREGATES, clausesOf } from '../reading/clauses';
import { bareColumn, conjuncts } from '../reading/comparisons';
import { someToken, splitAt, type Token, type Tokens } from '../reading/tokens';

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

/** With any of these the server may find that a subquery has one row at most, and then it runs it. */
const MAY_GIVE_ONE_ROW = new Set([
  ...wordSet('DISTINCT DISTINCTROW GROUP HAVING LIMIT'),
  ...AGGREGATES,
]);
/** With any of these a subquery in a condition may not become a join. */
const STOPS_JOIN = wordSet('EXCEPT INTERSECT OVER RAND STRAIGHT_JOIN UNION XOR | ||');

const hasAny = (tokens: Tokens, words: ReadonlySet<string>): boolean =>
  someToken(tokens, ({ symbol }) => words.has(symbol));
const has = (tokens: Tokens, word: string): boolean => tokens.some(({ symbol }) => symbol === word);
const isSubquery = ({ inner = [] }: Token): boolean => has(inner, 'SELECT') || has(inner, 'TABLE');

/** The subquery of a condition that is only `column IN (...)` or `EXISTS (...)`. */
function joinedBy(term: Tokens): Tokens {
  const operator = term.at(-2)?.symbol;
  const joins =
    operator === 'IN' ? bareColumn(term.slice(0, -2)) : operator === 'EXISTS' && term.length === 2;
  return joins && has(term.at(-1)?.inner ?? [], 'FROM') ? term.slice(-1) : [];
}

/** The subqueries of this select that the server makes part of its plan, as tables or as joins. */
function merged(select: Tokens, mayJoin: boolean): Tokens {
  const named = select.filter((_, at) => select[at - 1]?.symbol === 'AS');
  const others = clausesOf(select).flatMap((clauses) => {
    const from = clauses.get('FROM') ?? [];
    const tables = from.filter((_, at) => /^(?:JOIN|,)$/.test(from[at - 1]?.symbol ?? ','));
    const joins = mayJoin && from.length > 0 && !has(from, 'DUAL');
    return [...tables, ...(joins ? conjuncts(clauses.get('WHERE') ?? []).flatMap(joinedBy) : [])];
  });
  return [...named, ...others].filter(({ inner }) => inner && !hasAny(inner, MAY_GIVE_ONE_ROW));
}

/** The server runs a subquery whenever its value could simplify the plan, so few places are safe. */
function mayRunSubquery(sql: string, tokens: Tokens): boolean {
  const mayJoin = !hasAny(tokens, STOPS_JOIN) && !sql.includes('/*+');
  const columns = clausesOf(tokens).flatMap((clauses) =>
    clauses.has('HAVING') ? [] : splitAt(clauses.get('SELECT') ?? [], ','),
  );
  const safe = new Set([...merged(tokens, mayJoin), ...columns.map(([first]) => first)]);
  return someToken(tokens, (token) => {
    if (!isSubquery(token)) return false;
    for (const each of merged(token.inner ?? [], mayJoin)) safe.add(each);
    return !safe.has(token);
  });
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
    !mayRunSubquery(sql, tokens) &&
    !isRawSql(parameters) &&
    readConditions(sql, undefined, database.system).lock === undefined
  );
}
