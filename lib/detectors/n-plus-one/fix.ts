// One query in place of a loop: what its several forms have in common.
import type { ReadShape } from '../../records/read-shape';
import type { EntityColumn } from '../../records/unique-keys';
import { areListsOfKeys, MANY_ENTITIES } from '../shared/bounds';
import { sideBySide } from '../shared/joins';
import type { Chain, Loop } from './loop';

/** One query in place of a loop's. */
export interface Fix {
  /** The sentence that gives `rows`. */
  readonly fetch: string;
  /** The code that gives one turn its result. */
  readonly pick: string;
  /** Sentences on what it changes. */
  readonly notes: readonly (string | false | undefined)[];
}

export const LIMIT_NOTE =
  'In cannot limit the rows of each key, so this reads them all. If they are too many, keep the loop.';

/** Whether one query for all the values of these columns would be an unbounded read. */
export function isUnbounded({ series }: Loop, columns: readonly EntityColumn[]): boolean {
  return series.rows >= MANY_ENTITIES && !areListsOfKeys(columns, series.keys);
}

/** Whether it joins different lists side by side, so that one query could be a join explosion. */
export function multiplies({ allJoins }: ReadShape): boolean {
  return new Set(sideBySide(allJoins).map(({ path }) => path)).size > 1;
}

/** The operator for all the keys. */
export function allKeys(chain: Chain | undefined): string {
  return chain ? `Raw((key) => key + ' IN (${chain.sql})', { ids })` : 'In(ids)';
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
export function countOf({ root: { alias, entity }, joinsToMany }: ReadShape): string | undefined {
  const [key, other] = entity.primaryColumns;
  if (!joinsToMany) return 'COUNT(*)';
  return key && !other ? `COUNT(DISTINCT ${alias}.${key.propertyPath})` : undefined;
}
