// An entity's metadata, in the terms in which its code is written.
import type { EntityMetadata } from 'typeorm';

export type EntityColumn = EntityMetadata['columns'][number];

/** `a.b` and `x` give `{ a: { b: x } }`. */
export function nested(path: string, value: string): string {
  return path.split('.').reduceRight((inner, name) => `{ ${name}: ${inner} }`, value);
}

/** The sets of columns that pick one row. */
export function uniqueKeysOf(entity: EntityMetadata): EntityColumn[][] {
  const indices = entity.indices.filter(({ isUnique, where }) => isUnique && !where);
  const others = [...entity.uniques, ...indices].map(({ columns }) => columns);
  return [entity.primaryColumns, ...others].filter(({ length }) => length > 0);
}
