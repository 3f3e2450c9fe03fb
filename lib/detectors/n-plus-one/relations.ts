// When a relation of the rows that were read before gives a loop all that it reads.
import type { EntityMetadata } from 'typeorm';
import type { StatementRecord } from '../../records/database';
import type { ReadForm, Relation } from '../../records/read-form';
import type { Key } from './keys';
import type { List, Loop } from './loop';

/** The others lose columns or eager relations, add deleted rows, or cannot go with a join. */
const BESIDE_RELATION = new Set(['where', 'order', 'take', 'skip', 'relations', 'comment']);

export function isToMany({ isOneToMany, isManyToMany }: Relation): boolean {
  return isOneToMany || isManyToMany;
}

/** Whether it joins two lists side by side. The rows of all the keys could be a join explosion. */
export function multiplies({ joins }: ReadForm): boolean {
  const lists = joins.filter((path) => path.slice(-1).some(isToMany));
  const [deepest = []] = [...lists].sort((a, b) => b.length - a.length);
  return lists.some((path) => path.some((step, at) => step !== deepest[at]));
}

/** The names of the find options that it was given. */
export function optionsOf({ options }: ReadForm): string[] {
  return Object.entries(options).flatMap(([name, value]) => (value === undefined ? [] : name));
}

/** The latest list of each entity that a unit of work has read. */
export class Lists {
  readonly #byEntity = new Map<EntityMetadata, List>();

  note({ call, reading: { fingerprint }, rowsReturned: rows = 0 }: StatementRecord): void {
    const form = call.readForm();
    if (!form) return;
    const takesRelation =
      call.method.startsWith('find') &&
      !form.joinsToMany &&
      optionsOf(form).every((name) => BESIDE_RELATION.has(name));
    this.#byEntity.set(form.entity, { entity: form.entity, rows, fingerprint, takesRelation });
  }

  besides(fingerprint: string): List[] {
    return [...this.#byEntity.values()].filter((list) => list.fingerprint !== fingerprint);
  }
}

/** Whether a list was read that has a row for each turn, and can take this relation. */
export function hasParents({ lists, series, form, isFirst }: Loop, relation: Relation): boolean {
  // The lists of two hints would multiply in one join.
  if (!isFirst && (isToMany(relation) || form?.joins.flat().some(isToMany))) return false;
  return lists.some(
    ({ entity, rows, takesRelation }) =>
      entity === relation.entityMetadata && rows >= series.count && takesRelation,
  );
}

/** The relations that hold the rows with this key: from the other end of it, or by a foreign key. */
function relationsOf({ lists }: Loop, { entity }: ReadForm, { column, via }: Key): Relation[] {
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
export function relationFor(loop: Loop, form: ReadForm, key: Key): Relation | undefined {
  const [relation, other] = relationsOf(loop, form, key).filter((each) => hasParents(loop, each));
  if (!relation || other || relation.inverseEntityMetadata !== form.entity) return undefined;
  const owning = relation.isOwning ? relation : relation.inverseRelation;
  const isToOne = !isToMany(relation);
  const isSame =
    owning?.joinColumns.length === 1 &&
    key.via.every(({ inverseEntityMetadata }) => !inverseEntityMetadata.hasMultiplePrimaryKeys) &&
    (isToOne ? /^findOne(?:By)?$/ : /^find(?:By)?$/).test(loop.statement.call.method) &&
    optionsOf(form).every((name) => name === 'where' || (isToOne && name === 'take')) &&
    // A join does not give a list its entity's own order.
    (isToOne || form.entity.orderBy === undefined);
  return isSame ? relation : undefined;
}
