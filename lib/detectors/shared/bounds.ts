// When a read grows with its table.
import { uniqueKeysOf, type EntityColumn } from '../../records/unique-keys';
import type { Condition } from '../../sql/conditions';

/** By default, a read of so many entities needs a bound. */
export const MANY_ENTITIES = 1000;
/** More values than this are keys, whatever their column. Fewer can be states or kinds. */
const MAX_FILTER_VALUES = 20;
const LIMITS = new Set(['LIMIT', 'FETCH', 'TOP']);

export function hasLimit(conditions: readonly Condition[]): boolean {
  return conditions.some(({ operator }) => LIMITS.has(operator));
}

function isKey(column: EntityColumn): boolean {
  const keys = uniqueKeysOf(column.entityMetadata);
  return column.referencedColumn !== undefined || keys.some((key) => key.includes(column));
}

/**
 * Whether lists of values on these columns say how many rows a read wants.
 *
 * @param columns One that belongs to no entity is taken for a key.
 */
export function areListsOfKeys(
  columns: readonly (EntityColumn | undefined)[],
  values: number,
): boolean {
  return values > MAX_FILTER_VALUES || columns.some((column) => !column || isKey(column));
}
