// When a relation of the rows that were read before gives a loop all that it reads.
import type { EntityMetadata } from 'typeorm';
import type { StatementRecord } from '../../records/database';
import type { ReadShape, Relation } from '../../records/read-shape';
import type { Key } from './keys';
import type { List, Loop } from './loop';

/** The others lose columns or eager relations, add deleted rows, or cannot go with a join. */
const BESIDE_RELATION = new Set(['where', 'order', 'take', 'skip', 'relations', 'comment']);

export function isToMany({ isOneToMany, isManyToMany }: Relation): boolean {
  return isOneToMany || isManyToMany;
}

/** The names of the find options that are not `undefined`. */
export function optionsOf({ options }: ReadShape): string[] {
  return Object.keys(options).filter((name) => Reflect.get(options, name) !== undefined);
}

/** The latest list of each entity that a unit of work has read. */
export class Lists {
  readonly #byEntity = new Map<EntityMetadata, List>();

  note({ call, reading: { fingerprint }, rowsReturned: rows = 0 }: StatementRecord): void {
    const shape = call.readShape();
    if (!shape) return;
    const takesRelation =
      call.method.startsWith('find') &&
      !shape.joinsToMany &&
      optionsOf(shape).every((name) => BESIDE_RELATION.has(name));
    this.#byEntity.set(shape.entity, { entity: shape.entity, rows, fingerprint, takesRelation });
  }

  besides(fingerprint: string): List[] {
    return [...this.#byEntity.values()].filter((list) => list.fingerprint !== fingerprint);
  }
}

/** Whether a list was read that has a row for each turn, and can take this relation. */
export function hasParents({ lists, series, shape, isFirst }: Loop, relation: Relation): boolean {
  // The lists of two hints would multiply in one join.
  if (!isFirst && (isToMany(relation) || shape?.allJoins.some((join) => join.isToMany)))
    return false;
  return lists.some(
    ({ entity, rows, takesRelation }) =>
      entity === relation.entityMetadata && rows >= series.count && takesRelation,
  );
}

/** The relations that hold the rows with this key: from the other end of it, or by a foreign key. */
function relationsOf({ lists }: Loop, { entity }: ReadShape, { column, via }: Key): Relation[] {
  const [step, further] = via;
  if (step)
    return !further && column.isPrimary && step.inverseRelation ? [step.inverseRelation] : [];
  const inverse = column.relationMetadata?.inverseRelation;
  if (inverse) return [inverse];
  return lists
    .filter((list) => list.entity !== entity)
    .flatMap((list) => list.entity.relationsWithJoinColumns)
    .filter(({ joinColumns }) => joinColumns[0]?.referencedColumn === column);
}

/** The relation that gives just what the loop's read does, if that has a key and nothing else. */
export function relationFor(loop: Loop, shape: ReadShape, key: Key): Relation | undefined {
  const [relation, other] = relationsOf(loop, shape, key).filter((each) => hasParents(loop, each));
  if (!relation || other || relation.inverseEntityMetadata !== shape.entity) return undefined;
  const owning = relation.isOwning ? relation : relation.inverseRelation;
  const isToOne = !isToMany(relation);
  const isSame =
    owning?.joinColumns.length === 1 &&
    key.via.every(({ inverseEntityMetadata }) => !inverseEntityMetadata.hasMultiplePrimaryKeys) &&
    (isToOne ? /^findOne(?:By)?$/ : /^find(?:By)?$/).test(loop.statement.call.method) &&
    optionsOf(shape).every((name) => name === 'where' || (isToOne && name === 'take')) &&
    // A join does not give a list its entity's own order.
    (isToOne || shape.entity.orderBy === undefined);
  return isSame ? relation : undefined;
}
