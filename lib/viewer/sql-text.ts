// The SQL that the page shows and copies. A line does not name its database, so nothing here needs the dialect.
import { CUT_MARK } from '../sql/shorten-sql';

const QUOTED = /'[^']*'|"[^"]*"|`[^`]*`/.source;

/** With one of these, only the dialect can tell where a string ends. */
const UNCLEAR_STRINGS = /\\|\$\w*\$|\bq'/i;

const CLAUSE =
  / (?=(?:(?:LEFT|RIGHT|INNER|CROSS|FULL)(?: OUTER)? JOIN|FROM|WHERE|GROUP BY|HAVING|ORDER BY|LIMIT|UNION|VALUES|SET|RETURNING|ON CONFLICT|ON DUPLICATE)\b)/
    .source;

const LAYOUT = new RegExp(`${QUOTED}|\\[[^\\]]*\\]|[()]|${CLAUSE}`, 'g');

/** Each clause on its own line. Only a space ever becomes a line break, so it runs as the logged text does. */
export function layOut(sql: string): string {
  if (sql.includes('\n') || UNCLEAR_STRINGS.test(sql)) return sql;
  let depth = 0;
  return sql.replace(LAYOUT, (token) => {
    if (token === '(') depth += 1;
    if (token === ')') depth -= 1;
    return token === ' ' ? `\n${'    '.repeat(Math.max(0, Math.min(depth, 4)))}` : token;
  });
}

/** PostgreSQL has the operators `?|`, `?&`, `@?`, and `?` itself, which stands before a value. */
const QUESTION_MARK = /(?<![@?])\?(?!\|(?!\|)|[&\d]|\s*[?$'])/.source;
const PLACEHOLDERS = new RegExp(`${QUOTED}|((?<![\\w:$@])[$@:]\\d+\\b|${QUESTION_MARK})`, 'g');

/** A value that the SQL lacks: a parameter, or a literal that was hidden. */
export interface Blank {
  readonly placeholder: string;
  /** Where it stands. A numbered one can stand in several places. */
  readonly offsets: number[];
  /** Its logged value as SQL, or empty. */
  logged: string;
}

/** Shortened or redacted, a date, or with a backslash: what would be sent differs, or depends on the database. */
const UNCERTAIN = /…|\\|^\[|^Invalid Date$|^\d{4}-\d\d-\d\dT/;

function literalOf(value: unknown): string {
  if (typeof value === 'string')
    return UNCERTAIN.test(value) ? '' : `'${value.replaceAll("'", "''")}'`;
  return value === null || typeof value === 'number' || typeof value === 'boolean'
    ? String(value)
    : '';
}

export function blanksIn(sql: string, parameters: readonly unknown[] = []): Blank[] {
  if (UNCLEAR_STRINGS.test(sql)) return [];
  const found = new Map<string | number, Blank>();
  for (const { 1: placeholder, index } of sql.matchAll(PLACEHOLDERS)) {
    if (placeholder === undefined) continue;
    const key = placeholder === '?' ? index : placeholder;
    if (!found.get(key)?.offsets.push(index))
      found.set(key, { placeholder, offsets: [index], logged: '' });
  }
  const blanks = [...found.values()];
  // A hidden literal looks like a parameter, so their order tells only if there is none.
  const isInOrder =
    !sql.includes(CUT_MARK) &&
    blanks.length === parameters.length &&
    blanks.every(({ placeholder }) => placeholder === '?');
  blanks.forEach((blank, place) => {
    const [sign, number] = [blank.placeholder[0], Number(blank.placeholder.slice(1))];
    if (sign !== '?') blank.logged = literalOf(parameters[sign === '@' ? number : number - 1]);
    else if (isInOrder) blank.logged = literalOf(parameters[place]);
  });
  return blanks;
}

/** @param values SQL for each blank. An empty one leaves its placeholder. */
export function filledIn(sql: string, blanks: readonly Blank[], values: readonly string[]): string {
  const byOffset = new Map(
    blanks.flatMap(({ offsets }, place) => offsets.map((at) => [at, values[place]?.trim()])),
  );
  return sql.replace(PLACEHOLDERS, (token, _, offset: number) => {
    const value = byOffset.get(offset) || token;
    // After a minus, another would start a comment, and a cast binds tighter than it.
    return value.startsWith('-') ? `(${value})` : value;
  });
}
