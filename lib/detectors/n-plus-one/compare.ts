// How the code in a hint tells which of the rows have a turn's key.
import type { EntityColumn } from '../../records/unique-keys';
import type { Loop } from './loop';

const WHOLE = /^(?:Number|int|integer|int[24]|(?:tiny|small|medium)int)$/;
const TEXT = /^(?:String|uuid|citext|\w*text|n?varchar2?|character varying)$/;
const OTHER_EXACT = /^(?:bigint|int8|enum|simple-enum|Boolean|bool|boolean)$/;
const IGNORES_CASE = new Set(['mysql', 'mariadb', 'microsoft.sql_server']);

function typeOf({ type }: EntityColumn): string {
  return typeof type === 'string' ? type : type.name;
}

/** Whether JavaScript can tell a row by it. A date, a decimal or padded text has several spellings. */
export function isComparable(column: EntityColumn): boolean {
  return [WHOLE, TEXT, OTHER_EXACT].some((types) => types.test(typeOf(column)));
}

/** A driver gives a `bigint` or a `decimal` as text, and a key from a URL is text too. */
export function equalsOf(column: EntityColumn, type: string): string {
  const isSameType = (type === 'number' ? WHOLE : TEXT).test(typeOf(column));
  return isSameType && (type === 'number' || type === 'string') ? '===' : '==';
}

/** Whether a row is one of this turn's. */
export function matches(property: string, equals: string, isList: boolean): string {
  const one = `row.${property} ${equals} id`;
  return isList ? `ownIds.some((id) => ${one})` : one;
}

export function caseNote({ statement }: Loop, column: EntityColumn | undefined): string | false {
  if (column?.transformer)
    return `If the transformer of ${column.propertyPath} normalises a key, do the same to id before comparing.`;
  if (!column || !TEXT.test(typeOf(column)) || column.isGenerated) return false;
  const mayIgnore =
    IGNORES_CASE.has(statement.database.system) ||
    column.collation !== undefined ||
    /^(?:citext|uuid)$/.test(typeOf(column));
  return mayIgnore && `The database may ignore case in ${column.propertyPath}, and this does not.`;
}
