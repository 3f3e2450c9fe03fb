import { readSql } from '../../sql/read-sql';
import type { MessagePart } from './message-form';
import type { StatementFacts } from './statement-facts';

/** A message without its values, and the parts of the schema that it names. */
export interface SafeMessage {
  message: string;
  constraint?: string;
  table?: string;
  column?: string;
}

export const HIDDEN = '?';
export const MESSAGE_WITHHELD = '(message withheld)';
const PLAIN_NAME = /^[\p{L}_][\p{L}\p{N}_$]*$/u;
const NAMES = /^[\p{L}_](?:[\p{L}\p{M}\p{N}_$.-]|, )*$/u;
const CONDITION = /[<>=(][^=]|\s(?:BETWEEN|GLOB|IN|IS|LIKE)\s/i;

/** MySQL puts the database before a name, which the statement need not have done. */
export function usedName(text: string, statement: StatementFacts): string {
  if (statement.uses(text)) return text;
  const parts = text.split('.').map((part) => part.replace(/^"|"$/g, ''));
  if (parts.length > 4) return HIDDEN;
  const lastUnused = parts.findLastIndex((part) => !statement.uses(part));
  return parts.slice(lastUnused + 1).join('.') || HIDDEN;
}

function usedStart(sql: string, statement: StatementFacts): string {
  if (sql === '' || statement.uses(sql)) return sql;
  const words = sql.split(' ', 12);
  while (words.length > 0 && !statement.uses(words.join(' '))) words.pop();
  return [...words, HIDDEN].join(' ');
}

/** A trigger can imitate a form, and put a value where the server would put a name. */
function schemaName(text: string, statement: StatementFacts): string {
  if (statement.isValue(text)) return HIDDEN;
  return NAMES.test(text) || text.split(/\.|, /).every((name) => statement.uses(name))
    ? text
    : HIDDEN;
}

function shownText({ slot, text }: MessagePart, statement: StatementFacts): string {
  switch (slot) {
    case 'fixed':
    case 'n':
      return text;
    case 'value':
      return statement.shows(text) ? text : HIDDEN;
    case 'account':
    case 'rest':
      return HIDDEN;
    case 'used':
    case 'usedTable':
    case 'usedColumn':
      return usedName(text, statement);
    case 'sql':
      return usedStart(text, statement);
    case 'expression':
      // Under ANSI_QUOTES the names are in double quotes, as PostgreSQL's are.
      return readSql(text, text.startsWith('"') ? 'postgresql' : 'mysql').text;
    case 'check':
      // Of a check that starts with a string, SQLite gives that string alone, without its quotes.
      if (!statement.isKnown || statement.isValue(text)) return HIDDEN;
      return CONDITION.test(text) ? readSql(text, 'sqlite').text : schemaName(text, statement);
    case 'constraint':
    case 'table':
    case 'column':
    case 'columns':
    case 'key':
      return schemaName(text, statement);
    default:
      return statement.isValue(text) ? HIDDEN : text;
  }
}

/** Writes a message anew from its parts, with `?` for whatever is or may be a value. */
export function rewriteMessage(
  parts: readonly MessagePart[],
  statement: StatementFacts,
): SafeMessage {
  const safe: SafeMessage = { message: '' };
  for (const part of parts) {
    const { slot } = part;
    const text = shownText(part, statement);
    safe.message += text;
    if (text === HIDDEN) continue;

    const isConstraint = slot === 'constraint' || (slot === 'check' && PLAIN_NAME.test(text));
    if (isConstraint) safe.constraint = text;
    else if (slot === 'table' || slot === 'usedTable') safe.table = text;
    else if (slot === 'column' || slot === 'usedColumn') safe.column = text;
    else if (slot === 'key') {
      const dot = text.indexOf('.');
      safe.constraint = text.slice(dot + 1);
      if (dot > 0) safe.table = text.slice(0, dot);
    } else if (slot === 'columns') {
      const columns = text.split(', ');
      safe.table = columns[0]?.slice(0, columns[0].lastIndexOf('.'));
      safe.column = columns.map((name) => name.slice(name.lastIndexOf('.') + 1)).join(', ');
    }
  }
  return safe;
}
