import { wordSet } from '../../sql/keywords';
import { leadingName, splitAt, type Token, type Tokens } from './tokens';

/** An entry of a `FROM` clause. */
export interface FromItem {
  /** Empty for a subquery or a function. */
  readonly name: readonly string[];
  readonly alias: string | undefined;
  readonly join: 'inner' | 'left' | 'other';
  readonly on: Tokens;
}

/** The tokens of one select, update or delete, by the keyword that they follow. */
export type Clauses = ReadonlyMap<string, Tokens>;

const CLAUSES = wordSet(`
  SELECT UPDATE SET FROM WHERE GROUP HAVING WINDOW ORDER LIMIT OFFSET FETCH FOR RETURNING`);
export const AGGREGATES = wordSet(`
  ARRAY_AGG AVG BIT_AND BIT_OR COUNT GROUP_CONCAT JSON_AGG JSON_ARRAYAGG JSON_OBJECTAGG JSONB_AGG MAX
  MIN STDDEV STRING_AGG SUM VARIANCE`);
const SET_OPERATORS = wordSet('UNION INTERSECT EXCEPT');
const JOIN_WORDS = wordSet('CROSS FULL INNER LEFT NATURAL OUTER RIGHT');
const NO_ALIAS = wordSet('FORCE IGNORE INDEXED NOT PARTITION TABLESAMPLE USE USING');

/** One for each side of a `UNION` or the like. */
export function clausesOf(tokens: Tokens): Clauses[] {
  const selects = [new Map<string, Token[]>()];
  let clause: Token[] = [];
  tokens.forEach((token, at) => {
    const { symbol } = token;
    const before = tokens[at - 1]?.symbol;
    // As in `FOR UPDATE` and `IS DISTINCT FROM`.
    const isInPhrase = before === 'FOR' || before === 'KEY' || before === 'DISTINCT';
    if (SET_OPERATORS.has(symbol)) selects.push(new Map());
    if (SET_OPERATORS.has(symbol) || (CLAUSES.has(symbol) && !isInPhrase)) {
      selects.at(-1)?.set(symbol, (clause = []));
    } else if (symbol !== 'BY') {
      clause.push(token);
    }
  });
  return selects;
}

function itemOf(tokens: Tokens, join: FromItem['join']): FromItem {
  const [head = [], on = []] = splitAt(tokens, 'ON');
  const { parts, rest } = leadingName(head);
  const isTable = parts.length > 0 && rest[0]?.inner === undefined;
  const alias = rest.find(({ name, symbol }) => name !== undefined && symbol !== 'AS');
  const hasAlias = alias !== undefined && !NO_ALIAS.has(alias.symbol);
  return { name: isTable ? parts : [], alias: hasAlias ? alias.name : parts.at(-1), join, on };
}

export function fromItems(clauses: Clauses): FromItem[] {
  const lists = ['UPDATE', 'FROM'].flatMap((name) => splitAt(clauses.get(name) ?? [], ','));
  return lists.flatMap((list) => {
    let join: FromItem['join'] = 'inner';
    return splitAt(list, 'JOIN').flatMap((tokens) => {
      const end = tokens.findLastIndex(({ symbol }) => !JOIN_WORDS.has(symbol)) + 1;
      const item = itemOf(tokens.slice(0, end), join);
      const words = tokens.slice(end).map(({ symbol }) => symbol);
      const keepsRight = words.includes('RIGHT') || words.includes('FULL');
      join = keepsRight ? 'other' : words.includes('LEFT') ? 'left' : 'inner';
      return end > 0 ? [item] : [];
    });
  });
}
