// The pieces of code and the sentences that several hints have.
import type { EntityMetadata } from 'typeorm';
import type { ReadForm } from '../../records/read-form';
import { uniqueKeysOf, type EntityColumn } from '../../records/unique-keys';
import type { Chain, Loop } from './loop';

const WHOLE = /^(?:Number|int|integer|int[24]|(?:tiny|small|medium)int)$/;
const TEXT = /^(?:String|uuid|citext|\w*text|n?varchar2?|character varying)$/;
const OTHER_EXACT = /^(?:bigint|int8|enum|simple-enum|Boolean|bool|boolean)$/;
/** These two are those of an unbounded read, by default. */
const MANY_ROWS = 1000;
const FEW_KEYS = 20;
const IGNORES_CASE = new Set(['mysql', 'mariadb', 'microsoft.sql_server']);

export const LIMIT_NOTE =
  'In cannot limit the rows of each key, so this reads them all. If they are too many, keep the loop.';

function typeOf({ type }: EntityColumn): string {
  return typeof type === 'string' ? type : type.name;
}

/** Whether JavaScript can tell a row by it. A date, a decimal or padded text has several spellings. */
export function isComparable(column: EntityColumn): boolean {
  return [WHOLE, TEXT, OTHER_EXACT].some((types) => types.test(typeOf(column)));
}

/** Whether one query for all the values of this column would be an unbounded read. */
export function isUnbounded({ series }: Loop, column: EntityColumn): boolean {
  const isKey =
    column.referencedColumn || uniqueKeysOf(column.entityMetadata).flat().includes(column);
  return !isKey && series.rows >= MANY_ROWS && series.keys <= FEW_KEYS;
}

/** As a manager takes it: the class, or the name of an `EntitySchema`. */
export function targetOf({ statement }: Loop, entity: EntityMetadata): string {
  return statement.database.isDecorated(entity) ? entity.name : JSON.stringify(entity.name);
}

/** The operator for all the keys. */
export function allKeys(chain: Chain | undefined): string {
  return chain ? `Raw((key) => key + ' IN (${chain.sql})', { ids })` : 'In(ids)';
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

/** What a method's result needs beside the rows. */
export function methodNote(method: string): string | false {
  if (method.endsWith('OrFail')) return 'Throw there if there is none.';
  return method.includes('AndCount') && 'The count is how many the filter keeps.';
}

/** The calls that make a builder give one count or sum for each key, and the code that finds one. */
export function grouped(key: string, value: string, method: string): [string, string] {
  const calls = `.select('${key}', 'loop_key').addSelect('${value}', 'loop_value').groupBy('${key}').orderBy('${key}')`;
  const found = 'rows.find((row) => row.loop_key == id)';
  if (/exists/i.test(method)) return [calls, `${found} !== undefined`];
  if (/count/i.test(method)) return [calls, `Number(${found}?.loop_value ?? 0)`];
  return [
    calls,
    `rows.filter((row) => row.loop_key == id && row.loop_value !== null).map((row) => Number(row.loop_value))[0] ?? null`,
  ];
}

/** TypeORM counts entities, and not the rows of their joins. */
export function countOf({ alias, entity, joinsToMany }: ReadForm): string | undefined {
  const [key, other] = entity.primaryColumns;
  if (!joinsToMany) return 'COUNT(*)';
  return key && !other ? `COUNT(DISTINCT ${alias}.${key.propertyPath})` : undefined;
}
