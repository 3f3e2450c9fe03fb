import type { EntityMetadata } from 'typeorm';

export type EntityColumn = EntityMetadata['columns'][number];

/** The sets of columns that pick one row, the primary key first. */
export function uniqueKeysOf(entity: EntityMetadata): EntityColumn[][] {
  const indices = entity.indices.filter(({ isUnique, where }) => isUnique && !where);
  const others = [...entity.uniques, ...indices].map(({ columns }) => columns);
  return [entity.primaryColumns, ...others].filter(({ length }) => length > 0);
}
