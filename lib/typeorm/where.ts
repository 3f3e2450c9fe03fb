// The shapes that the `where` of find options is made of.
import type { EntityMetadata } from 'typeorm';
import type { Term } from '../records/read';

/** An entity that is given as a condition can lead back to itself. */
const MAX_DEPTH = 5;

/** `In`, `Not` and the like. */
function isOperator(value: unknown): value is { type: string } {
  return typeof value === 'object' && value !== null && '@instanceof' in value;
}

function hasEntries(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === 'object' && value !== null && !isOperator(value) && !ArrayBuffer.isView(value)
  );
}

/** Whether there is an `undefined` or a `null` anywhere in it. */
export function hasGap(where: unknown, depth = 0): boolean {
  if (!hasEntries(where) || depth === MAX_DEPTH) return false;
  for (const key in where) {
    const value = where[key];
    if (value === undefined || value === null) return true;
    if (typeof value === 'object' && hasGap(value, depth + 1)) return true;
  }
  return false;
}

function stateOf(value: unknown, dropsNull: boolean): Term['state'] {
  if (value === undefined) return 'undefined';
  if (value === null) return dropsNull ? 'null' : 'filter';
  return isOperator(value) && value.type !== 'equal' ? 'filter' : 'equal';
}

/** Follows TypeORM's `buildWhere` through embedded and related entities. */
export function termsOf(
  where: unknown,
  entity: EntityMetadata,
  dropsNull: boolean,
  prefix = '',
): Term[] {
  if (Array.isArray(where))
    return where.flatMap((each) => termsOf(each, entity, dropsNull, prefix));
  return Object.entries(hasEntries(where) ? where : {}).flatMap(([key, value]): Term | Term[] => {
    const path = prefix + key;
    const state = stateOf(value, dropsNull);
    const column = entity.findColumnWithPropertyPathStrict(path);
    if (column) return { path, columns: [column], state };
    const relation = entity.findRelationWithPropertyPath(path);
    const embedded = entity.findEmbeddedWithPropertyPath(path);
    const columns = relation?.isWithJoinColumn ? relation.joinColumns : embedded?.columnsFromTree;
    if (!hasEntries(value)) return { path, columns: columns ?? [], state };
    if (!relation) return termsOf(value, entity, dropsNull, `${path}.`);
    return termsOf(value, relation.inverseEntityMetadata, dropsNull).map((term) => ({
      path: `${path}.${term.path}`,
      columns: (columns ?? []).filter((each) =>
        term.columns.some((referenced) => referenced === each.referencedColumn),
      ),
      state: term.state,
    }));
  });
}
