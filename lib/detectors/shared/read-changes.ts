// The changes to a read's columns and order that several hints ask for.
import type { ReadRecord } from '../../records/read';
import type { JoinRecord, OrderTerm, ReadShape, Source } from '../../records/read-shape';
import type { EntityColumn } from '../../records/unique-keys';
import { listOf, tree, type Entry } from './code';
import { isWithin } from './joins';

const pathOf = ({ path }: Source, name: string): string => (path ? `${path}.${name}` : name);

export function isSelected({ columns }: Source, column: EntityColumn): boolean {
  return columns ? columns.includes(column) : column.isSelect;
}

/** A column of one of a read's entities. */
export interface Field {
  readonly source: Source;
  readonly column: EntityColumn;
}

export function missingKeys(sources: readonly Source[]): Field[] {
  return sources.flatMap((source) =>
    source.entity.primaryColumns
      .filter((column) => !isSelected(source, column))
      .map((column) => ({ source, column })),
  );
}

/** In a page, TypeORM mixes up the rows of a list unless its key and those of its owners are selected. */
export function missingForTake(joins: readonly JoinRecord[], root: Source): Field[] {
  const leadsToList = (join: Source): boolean =>
    joins.some((list) => list.isToMany && isWithin(list, join));
  return missingKeys([root, ...joins.filter(leadsToList)]);
}

/** Whether the usual columns of an entity will do. */
export function isWhole(source: Source, added: readonly Field[]): boolean {
  return !source.columns && !added.some((field) => field.source === source);
}

/** The properties that are selected of an entity once these are added. */
export function selectedWith(source: Source, added: readonly Field[]): string[] {
  const own = added.filter((field) => field.source === source).map(({ column }) => column);
  // A virtual column is the foreign key of a relation, which has no property.
  const usual = source.entity.columns.filter(({ isSelect, isVirtual }) => isSelect && !isVirtual);
  return [...new Set([...own, ...(source.columns ?? usual)])].map((each) => each.propertyPath);
}

/** @param bare The paths of relations that are to stay without any column. */
export function selectOption(
  sources: readonly Source[],
  added: readonly Field[],
  bare: readonly string[] = [],
): string {
  const narrow = sources.filter((source) => !isWhole(source, added));
  // A relation that `select` only passes through would get no column.
  const columns = sources
    .filter(
      (source) =>
        narrow.some((each) => isWithin(each, source)) ||
        bare.some((path) => path.startsWith(`${source.path}.`)),
    )
    .flatMap((source) =>
      selectedWith(source, added).map((name): Entry => [pathOf(source, name), 'true']),
    );
  return `select: ${tree([...columns, ...bare.map((path): Entry => [path, '{}'])])}`;
}

/** The call that adds these to a builder. */
export function addSelect(added: readonly Field[]): string {
  const texts = added.map(({ source, column }) => `${source.alias}.${column.propertyPath}`);
  return texts.length > 0 ? `.addSelect(${listOf(texts)})` : '';
}

/** The sentence that owns up to added columns. */
export function alsoSelected(added: readonly Field[]): string {
  const paths = new Set(added.map(({ source, column }) => pathOf(source, column.propertyPath)));
  return paths.size > 0 ? ` The result then also has ${[...paths].join(', ')}.` : '';
}

/** What the order lacks of the primary key. Without that, a row can be on two pages or on none. */
export function tieBreakers({ root, order }: ReadShape): OrderTerm[] {
  return root.entity.primaryColumns
    .filter((column) => !order.some((term) => term.source === root && term.column === column))
    .map((column) => ({
      text: `${root.alias}.${column.propertyPath}`,
      selection: undefined,
      source: root,
      column,
      direction: 'ASC',
      nulls: undefined,
      variesByRow: false,
    }));
}

export function orderOption(order: readonly OrderTerm[]): string {
  const entries = order.flatMap(({ source, column, direction, nulls }): Entry[] => {
    const value = nulls ? `{ direction: '${direction}', nulls: '${nulls}' }` : `'${direction}'`;
    return source && column ? [[pathOf(source, column.propertyPath), value]] : [];
  });
  return `order: ${tree(entries)}`;
}

/** The arguments of `orderBy()`. */
export function orderArguments(text: string, { direction, nulls }: OrderTerm): string {
  return `('${text}', '${direction}'${nulls ? `, 'NULLS ${nulls}'` : ''})`;
}

/** The words that lead up to new find options. `findBy` and its like take none. */
export function setOptions({ call: { method } }: ReadRecord): string {
  const other = method.replace('By', '');
  return other === method ? 'Set' : `Call ${other}({ where }) in place of ${method}(where), with`;
}
