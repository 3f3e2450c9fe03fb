import { Tokenizer } from './tokenizer';

const LONE_SURROGATE = /\p{Surrogate}/gu;
/** `encodeURIComponent` leaves these alone. */
const UNSAFE = /[!'()*]/g;
/** How a sqlcommenter comment starts. */
const TAGGED = /^\/\*\s*[\w%.~-]+='/;

/**
 * Appends a sqlcommenter comment, before a trailing semicolon. The SQL stays as it is if there are
 * no tags, if it has a comment already, or if it is empty or ends inside a literal.
 *
 * @param besideComments Whether only another sqlcommenter comment stands in the way.
 */
export function appendSqlComment(
  sql: string,
  system: string,
  tags: Record<string, string>,
  besideComments = false,
): string {
  const pairs = Object.entries(tags).map(([key, value]) => [encode(key), encode(value)] as const);
  const place = pairs.length === 0 ? undefined : findPlace(sql, system, besideComments);
  if (place === undefined) return sql;
  pairs.sort(([one], [other]) => (one < other ? -1 : 1));
  const comment = `/*${pairs.map(([key, value]) => `${key}='${value}'`).join(',')}*/`;
  const { at, isAtEnd } = place;
  return `${sql.slice(0, at)}${isAtEnd ? ` ${comment}` : `${comment} `}${sql.slice(at)}`;
}

interface Place {
  readonly at: number;
  readonly isAtEnd: boolean;
}

function findPlace(sql: string, system: string, besideComments: boolean): Place | undefined {
  const tokens = new Tokenizer(sql, system);
  let beforeSecond: number | undefined;
  let afterLast: number | undefined;
  let depth = 0;
  let previous = '';
  let isInResults = false;
  let isAlias = false;
  let isEnded = false;
  while (tokens.next() !== 'end') {
    const { symbol } = tokens;
    if (tokens.unclosed) return undefined;
    if (tokens.kind === 'comment') {
      if (!besideComments || TAGGED.test(tokens.text)) return undefined;
      // A comment that runs to the end of its line would swallow one that followed it.
      if (afterLast !== undefined && !isEnded && tokens.text.startsWith('/*'))
        afterLast = tokens.end;
      continue;
    }
    isEnded = symbol === ';';
    if (isEnded) continue;
    if (afterLast !== undefined) beforeSecond ??= tokens.start;
    afterLast = tokens.end;
    if (symbol === '(') depth += 1;
    else if (symbol === ')') depth -= 1;
    else if (depth === 0 && (symbol === 'SELECT' || symbol === 'RETURNING')) isInResults = true;
    else if (depth === 0 && symbol === 'FROM' && previous !== 'DISTINCT') isInResults = false;
    isAlias = previous === 'AS';
    previous = symbol;
  }
  // SQLite names a result without an alias after its text, with any comment that follows it.
  // TypeORM's sqlite3 driver tells a write by the verb and the character after it, so both stay.
  const isAtEnd = system !== 'sqlite' || !isInResults || isAlias;
  const at = isAtEnd ? afterLast : beforeSecond;
  return at === undefined ? undefined : { at, isAtEnd };
}

/** Leaves only letters, digits and `%-._~`, none of which means anything to a driver. */
function encode(text: string): string {
  return encodeURIComponent(text.replace(LONE_SURROGATE, '\ufffd')).replace(
    UNSAFE,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}
