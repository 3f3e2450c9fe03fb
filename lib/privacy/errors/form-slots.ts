// What each `{slot}` of a message's form matches, and what is shown in its place.
import { readSql } from '../../sql/read-sql';
import { HIDDEN, type StatementFacts } from './statement-facts';

/** The parts of the schema that a message names. */
export interface SchemaNames {
  constraint?: string;
  table?: string;
  column?: string;
}

export interface Slot {
  readonly pattern: string;
  readonly show: (text: string, statement: StatementFacts) => string;
  /** What the shown text names. */
  readonly names?: (shown: string) => SchemaNames;
  /** Whether a database puts values here, so that the form is also looked for in other text. */
  readonly holdsValue?: true;
}

export const ANYTHING = '[^]*';
const COLUMN_OF_TABLE = '[^\\s\'",]{1,128}\\.[^\\s\'",]{1,128}';
const PLAIN_NAME = /^[\p{L}_][\p{L}\p{N}_$]*$/u;
const NAMES = /^[\p{L}_](?:[\p{L}\p{M}\p{N}_$.-]|, )*$/u;
const CONDITION = /[<>=(][^=]|\s(?:BETWEEN|GLOB|IN|IS|LIKE)\s/i;

const unlessValue: Slot['show'] = (text, statement) => (statement.isValue(text) ? HIDDEN : text);

/** A trigger can imitate a form, and put a value where the server would put a name. */
function schemaName(text: string, statement: StatementFacts): string {
  const isName = NAMES.test(text) || text.split(/\.|, /).every((name) => statement.uses(name));
  return isName ? unlessValue(text, statement) : HIDDEN;
}

function usedStart(sql: string, statement: StatementFacts): string {
  if (sql === '' || statement.uses(sql)) return sql;
  const words = sql.split(' ', 12);
  while (words.length > 0 && !statement.uses(words.join(' '))) words.pop();
  return [...words, HIDDEN].join(' ');
}

function shownCheck(text: string, statement: StatementFacts): string {
  // Of a check that starts with a string, SQLite gives that string alone, without its quotes.
  if (!statement.isKnown || statement.isValue(text)) return HIDDEN;
  return CONDITION.test(text) ? readSql(text, 'sqlite').text : schemaName(text, statement);
}

function namesOfKey(key: string): SchemaNames {
  const dot = key.indexOf('.');
  return { constraint: key.slice(dot + 1), ...(dot > 0 && { table: key.slice(0, dot) }) };
}

function namesOfColumns(list: string): SchemaNames {
  const columns = list.split(', ');
  return {
    table: columns[0]?.slice(0, columns[0].lastIndexOf('.')),
    column: columns.map((name) => name.slice(name.lastIndexOf('.') + 1)).join(', '),
  };
}

/** A name that the server took from the schema. */
const fromSchema: Slot = { pattern: '[^\'"`\\n]{1,200}', show: schemaName };
/** A name that may have come from a value, as in `$1::regclass`: shown if the sanitised SQL has it. */
const used: Slot = { pattern: ANYTHING, show: (text, statement) => statement.usedName(text) };

export const SLOTS: Readonly<Record<string, Slot>> = {
  value: {
    pattern: ANYTHING,
    show: (text, statement) => (statement.shows(text) ? text : HIDDEN),
    holdsValue: true,
  },
  account: { pattern: `'${ANYTHING}'@'${ANYTHING}`, show: () => HIDDEN, holdsValue: true },
  /** Where a syntax error is. */
  token: { ...used, holdsValue: true },
  /** The rest of the statement: shown as far as it agrees with the sanitised SQL. */
  sql: { pattern: ANYTHING, show: usedStart, holdsValue: true },
  /** Text that no database wrote. */
  rest: { pattern: ANYTHING, show: () => HIDDEN },

  constraint: { ...fromSchema, names: (constraint) => ({ constraint }) },
  table: { ...fromSchema, names: (table) => ({ table }) },
  column: { ...fromSchema, names: (column) => ({ column }) },
  /** MySQL 8 puts the table and a dot before it. */
  key: { ...fromSchema, names: namesOfKey },
  /** SQLite's `table.a, table.b`. */
  columns: {
    pattern: `${COLUMN_OF_TABLE}(?:, ${COLUMN_OF_TABLE}){0,32}`,
    show: schemaName,
    names: namesOfColumns,
  },
  /** SQLite's name or text of a check. */
  check: {
    pattern: ANYTHING,
    show: shownCheck,
    names: (shown) => (PLAIN_NAME.test(shown) ? { constraint: shown } : {}),
  },
  /** MySQL's definition of a key. Under ANSI_QUOTES its names are quoted as PostgreSQL's are. */
  expression: {
    pattern: '[`"][^]*',
    show: (text) => readSql(text, text.startsWith('"') ? 'postgresql' : 'mysql').text,
  },

  used,
  usedTable: { ...used, names: (table) => ({ table }) },
  usedColumn: { ...used, names: (column) => ({ column }) },

  name: { ...fromSchema, show: unlessValue },
  type: { pattern: '[\\w .$"\\[\\]]{1,100}(?:\\(\\d+(?:,\\d+)?\\))?', show: unlessValue },
  mysqlType: {
    pattern:
      '[A-Z]{3,12}(?:\\(\\d+\\))?|string|integer|decimal|double|float|date|time|datetime|timestamp|year|inet[46]|uuid',
    show: unlessValue,
  },
  types: { pattern: '[\\w .$"\\[\\]<>=!~@#%^&|*/+?-]{1,200}', show: unlessValue },
  argumentTypes: { pattern: '[\\w .$"\\[\\],=>]{0,400}', show: unlessValue },
  /** A count, or the number of a row or a line. */
  n: { pattern: '\\d{1,9}', show: (text) => text },
};
