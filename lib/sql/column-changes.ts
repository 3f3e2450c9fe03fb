import { Walker } from './walker';

/** A token of DDL. */
export interface Piece {
  /** As it is written, with any space before it. A value is `?`. */
  readonly text: string;
  /** A keyword or a bare name in upper case, or punctuation; else `''`. */
  readonly symbol: string;
  /** Without quotes; `''` if it is no name. */
  readonly name: string;
  /** How many brackets are around it. */
  readonly depth: number;
}

export interface Name {
  readonly written: string;
  readonly bare: string;
}

export interface AddedColumn {
  readonly action: 'add';
  readonly table: Name;
  readonly column: Name;
  readonly definition: readonly Piece[];
}

export type ColumnChange =
  | AddedColumn
  | { readonly action: 'drop'; readonly table: Name; readonly column: Name }
  | { readonly action: 'create'; readonly table: Name }
  | { readonly action: 'rename'; readonly table: Name; readonly to: Name };

const CHANGES_TABLE = /\b(?:ALTER|CREATE)\s+TABLE\b/i;
const VALUES = new Set(['string', 'number', 'boolean', 'quoted', 'secret']);
/** What ADD and DROP can be about, other than a column. */
const OTHER_PART =
  /^(?:CHECK|CONSTRAINT|EXCLUDE|FOREIGN|FULLTEXT|INDEX|KEY|PARTITION|PRIMARY|SPATIAL|UNIQUE)$/;
/** A literal after these is a size or a name: `numeric(10,2)`, `now(6)` or `COLLATE "C"`. */
const BEFORE_SETTING = /(?:(?:CURRENT_TIMESTAMP|NOW) \(|CHARACTER SET|COLLATE)$/;

export const textOf = (pieces: readonly Piece[]): string =>
  pieces
    .map(({ text }) => text)
    .join('')
    .trim();

/** The statements of the SQL, each split at the commas between its clauses. */
function split(sql: string, system: string): Piece[][][] {
  const walker = new Walker(sql, system);
  let clause: Piece[] = [];
  const statements = [[clause]];
  let depth = 0;
  let end = 0;
  let isInExpression = false;
  while (walker.step() !== 'end') {
    const { role, text, start } = walker;
    if (role === 'comment') continue;
    const isWord = role === 'word' && walker.kind === 'word';
    const symbol = isWord || role === 'punctuation' ? text.toUpperCase() : '';
    if (symbol === ')') depth -= 1;
    if (symbol === ';' || (symbol === ',' && depth === 0)) {
      if (symbol === ';') statements.push([]);
      statements.at(-1)?.push((clause = []));
      isInExpression = false;
      continue;
    }
    isInExpression ||= symbol === 'DEFAULT' || symbol === 'CHECK';
    const isValue =
      VALUES.has(role) &&
      (role !== 'number' || isInExpression) &&
      !BEFORE_SETTING.test(`${clause.at(-2)?.symbol} ${clause.at(-1)?.symbol}`);
    const shown = isValue ? '?' : role === 'sign' ? '' : text;
    const name = role === 'word' ? walker.name : '';
    clause.push({ text: start > end ? ` ${shown}` : shown, symbol, name, depth });
    if (symbol === '(') depth += 1;
    end = walker.end;
  }
  return statements;
}

/** Takes these words off the start, if they are there. */
function take(pieces: Piece[], ...words: string[]): boolean {
  const isThere = words.every((word, at) => pieces[at]?.symbol === word);
  if (isThere) pieces.splice(0, words.length);
  return isThere;
}

function takeName(pieces: Piece[]): Name {
  if (!take(pieces, 'IF', 'EXISTS')) take(pieces, 'IF', 'NOT', 'EXISTS');
  take(pieces, 'ONLY');
  let length = 1;
  while (pieces[length]?.symbol === '.') length += 2;
  const parts = pieces.splice(0, length);
  return { written: textOf(parts), bare: parts.map(({ name, symbol }) => name || symbol).join('') };
}

function readClause(table: Name, pieces: Piece[]): ColumnChange[] {
  if (take(pieces, 'RENAME', 'TO')) return [{ action: 'rename', table, to: takeName(pieces) }];
  const isAdded = take(pieces, 'ADD');
  if (!isAdded && !take(pieces, 'DROP')) return [];
  if (!take(pieces, 'COLUMN') && OTHER_PART.test(pieces[0]?.symbol ?? '')) return [];
  const column = takeName(pieces);
  return [
    isAdded
      ? { action: 'add', table, column, definition: pieces }
      : { action: 'drop', table, column },
  ];
}

/** The empty tables that DDL makes, the tables that it renames, and the columns that it adds and drops. */
export function readColumnChanges(sql: string, system: string): ColumnChange[] {
  if (!CHANGES_TABLE.test(sql)) return [];
  return split(sql, system).flatMap((clauses): ColumnChange[] => {
    const [first = []] = clauses;
    const isCreated = take(first, 'CREATE', 'TABLE');
    if (!isCreated && !take(first, 'ALTER', 'TABLE')) return [];
    const table = takeName(first);
    if (!isCreated) return clauses.flatMap((clause) => readClause(table, clause));
    return first.some(({ symbol }) => symbol === 'SELECT') ? [] : [{ action: 'create', table }];
  });
}
