// Finds the conditions that change in a loop among the find options of its read.
import type { ReadShape, Relation } from '../../records/read-shape';
import type { EntityColumn } from '../../records/unique-keys';
import { isRecord } from '../../runtime/check-options';
import type { Column } from '../../sql/conditions';
import { valueAt } from '../shared/code';
import { isComparable } from './compare';

/** A property of `where` that is compared with a value, or with a list of them. */
export interface Key {
  readonly path: string;
  readonly column: EntityColumn;
  /** The relations that lead to the column's entity. */
  readonly via: readonly Relation[];
  /** The `typeof` of its value. */
  readonly type: string;
  readonly isList: boolean;
}

export function pathOf(steps: readonly { propertyPath: string }[]): string {
  return steps.map(({ propertyPath }) => propertyPath).join('.');
}

/** The column by which a relation refers to `target`. */
export function foreignKeyTo(
  target: EntityColumn | undefined,
  { joinColumns }: Relation,
): EntityColumn | undefined {
  return joinColumns.find(({ referencedColumn }) => referencedColumn === target);
}

/** The column of an entity that the SQL names. */
export function columnOf(
  shape: ReadShape,
  { name, qualifier = shape.root.alias }: Column,
): Pick<Key, 'column' | 'via'> | undefined {
  const { via, entity } =
    [shape.root, ...shape.allJoins].find(({ alias }) => alias === qualifier) ?? {};
  const column = entity?.findColumnWithDatabaseName(name);
  return via && column && { column, via };
}

/** Undefined unless `where` has a plain value there, or `Equal` or `In` of such. */
export function keyOf(shape: ReadShape, named: Column): Key | undefined {
  const found = columnOf(shape, named);
  if (!found) return undefined;
  const { relationMetadata: relation, referencedColumn, isVirtual } = found.column;
  // TypeORM may answer `user: { id }` from the foreign key, without a join.
  const through = relation &&
    referencedColumn && { column: referencedColumn, via: [...found.via, relation] };
  for (const { column, via } of [...(isVirtual ? [] : [found]), ...(through ? [through] : [])]) {
    const path = pathOf([...via, column]);
    const given = valueAt(shape.options.where, path);
    const operator = isRecord(given) && '@instanceof' in given ? given.type : undefined;
    const isList = operator === 'in';
    const value = isList || operator === 'equal' ? [valueAt(given, 'value')].flat()[0] : given;
    const type = typeof value;
    if (type !== 'object' && type !== 'undefined' && isComparable(column))
      return { path, column, via, type, isList };
  }
  return undefined;
}
