import { wordSet } from '../../sql/keywords';
import { leadingName, someToken, splitAt, type Token, type Tokens } from './tokens';

/** A column as the statement names it: its qualifiers, if any, and then its name. */
export type ColumnName = readonly string[];

export type FilterKind = 'equal' | 'null' | 'list' | 'range' | 'not null' | 'prefix' | 'pattern';

/** A comparison of a bare column with constants, which an index on the column could answer. */
interface Comparison {
  readonly column: ColumnName;
  readonly kind: FilterKind;
  /** What follows the column, such as `= ?`. A row matches if any of them holds. */
  readonly tests: readonly Tokens[];
}

const KINDS = new Map<string, FilterKind>([
  ['=', 'equal'],
  ['==', 'equal'],
  ['IN', 'list'],
  ['LIKE', 'prefix'],
  ...['<', '<=', '>', '>=', 'BETWEEN'].map((symbol) => [symbol, 'range'] as const),
]);

/** These also stand without brackets, where they look like a column. */
const CLOCKS = wordSet('CURRENT_DATE CURRENT_TIME CURRENT_TIMESTAMP LOCALTIMESTAMP');
const UNITS = wordSet('SECOND MINUTE HOUR DAY WEEK MONTH YEAR');
/** A sample of the table is tested against these, so none may have an effect. */
const PURE_FUNCTIONS = wordSet(`
  ANY CURDATE DATE DATE_ADD DATE_SUB DATE_TRUNC DATETIME LOWER NOW UPPER UTC_TIMESTAMP`);
const OPERATORS = wordSet('+ - * , :: [ ] ARRAY INTERVAL');

const IS_NOT_NULL = ['IS', 'NOT', 'NULL'].map((text): Token => ({
  kind: 'word',
  text,
  symbol: text,
}));

function isVariable({ kind, symbol, name }: Token, at: number, siblings: Tokens): boolean {
  if (kind === 'literal' || kind === 'placeholder' || kind === 'brackets') return false;
  if (OPERATORS.has(symbol) || CLOCKS.has(symbol)) return false;
  if (name !== undefined && siblings[at - 1]?.symbol === '::') return false;
  if (UNITS.has(symbol)) return siblings[at - 2]?.symbol !== 'INTERVAL';
  return !(PURE_FUNCTIONS.has(symbol) && siblings[at + 1]?.inner);
}

function kindOf(test: Tokens): FilterKind | undefined {
  const [operator, ...operand] = test;
  if (operator?.symbol === 'IS') {
    const words = operand.map(({ symbol }) => symbol).join(' ');
    return words === 'NULL' ? 'null' : words === 'NOT NULL' ? 'not null' : undefined;
  }
  const kind = KINDS.get(operator?.symbol ?? '');
  const and =
    operator?.symbol === 'BETWEEN' ? operand.findIndex(({ symbol }) => symbol === 'AND') : -1;
  const bounds = and === -1 ? [operand] : [operand.slice(0, and), operand.slice(and + 1)];
  if (bounds.some((bound) => bound.length === 0 || someToken(bound, isVariable))) return undefined;
  const { symbol, value } = operand[0] ?? {};
  if (symbol === 'ANY') return kind === 'equal' ? 'list' : undefined;
  if (kind !== 'prefix') return kind;
  return typeof value === 'string' && /^[^%_]/.test(value) ? kind : undefined;
}

/** The column, if the tokens are nothing else. */
export function bareColumn(tokens: Tokens): ColumnName | undefined {
  const { parts, rest } = leadingName(tokens);
  const { symbol = '' } = tokens[0] ?? {};
  const isConstant = CLOCKS.has(symbol) || symbol === 'NULL';
  return parts.length > 0 && rest.length === 0 && !isConstant ? parts : undefined;
}

/** The conditions that must all hold, without the brackets that TypeORM puts around each. */
export function conjuncts(tokens: Tokens): Tokens[] {
  const inner = tokens.length === 1 ? tokens[0]?.inner : undefined;
  if (inner) return conjuncts(inner);
  if (splitAt(tokens, 'OR').length > 1) return [tokens];
  const parts = splitAt(tokens, 'AND');
  return parts.length > 1 ? parts.flatMap(conjuncts) : parts.filter(({ length }) => length > 0);
}

/** `a = 1 OR a = 2`, as TypeORM writes a list of `where` objects, is a list of values for `a`. */
function commonKey(branches: readonly Tokens[]): Comparison | undefined {
  const keys = branches.map((branch) =>
    conjuncts(branch)
      .flatMap((term) => comparisonOf(term) ?? [])
      .filter(({ kind }) => kind === 'equal' || kind === 'list'),
  );
  for (const { column } of keys[0] ?? []) {
    const same = keys.map((each) => each.find((key) => key.column.join() === column.join()));
    if (same.every((key) => key !== undefined)) {
      return { column, kind: 'list', tests: same.flatMap(({ tests }) => tests) };
    }
  }
  return undefined;
}

/** `a LIKE '%word%'` or `a ILIKE 'word'`. A trigram index needs three letters or digits in a row. */
function patternOf(term: Tokens): Comparison | undefined {
  const { parts: column, rest } = leadingName(term);
  const [{ symbol = '' } = {}, { value = undefined } = {}] = rest;
  if (rest.length !== 2 || typeof value !== 'string' || !/[a-z\d]{3}/i.test(value))
    return undefined;
  const isPattern = symbol === 'ILIKE' || (symbol === 'LIKE' && /^[%_]/.test(value));
  return isPattern ? { column, kind: 'pattern', tests: [rest] } : undefined;
}

/** The comparisons of each side of an `OR`. A term without one is its own only side. */
export function branchesOf(term: Tokens): Comparison[][] {
  return splitAt(term, 'OR').flatMap((branch) => {
    const terms = conjuncts(branch);
    if (terms.length === 1 && splitAt(terms[0] ?? [], 'OR').length > 1)
      return branchesOf(terms[0] ?? []);
    return [terms.flatMap((each) => comparisonOf(each) ?? patternOf(each) ?? [])];
  });
}

export function comparisonOf(term: Tokens): Comparison | undefined {
  const branches = splitAt(term, 'OR');
  if (branches.length > 1) return commonKey(branches);
  // TypeORM writes `Not(IsNull())` as `NOT(a IS NULL)`.
  if (term.length === 2 && term[0]?.symbol === 'NOT') {
    const { column, kind } = comparisonOf(term[1]?.inner ?? []) ?? {};
    return column && kind === 'null'
      ? { column, kind: 'not null', tests: [IS_NOT_NULL] }
      : undefined;
  }
  const { parts: column, rest } = leadingName(term);
  const kind = column.length > 0 ? kindOf(rest) : undefined;
  return kind && { column, kind, tests: [rest] };
}
