// `save` takes a list for all the related rows, and drops the others. So a list that a read may have
// cut keeps the keys that it came with, to tell the rows that were taken out from those never seen.
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { Relation } from '../records/read-shape';
import { attachedValues } from '../runtime/attached-values';
import type { Call } from './call';
import { cutJoinsOf, type Query } from './read-sources';
import { onceChanged, saveFault, valueIn } from './save';
import { WriteArguments } from './write';

interface Cut {
  readonly relation: Relation;
  readonly owner: string;
  readonly keys: readonly string[];
}

/** On the list, and on its entities for a list that is made from it, as in `[...orders, order]`. */
const cuts = attachedValues<object, Cut>();
/** Spares the saves of all other entities a search. */
const everCut = new WeakSet<Relation>();

const keyOf = (object: ObjectLiteral, { primaryColumns }: EntityMetadata): string =>
  primaryColumns.map((column) => String(valueIn(object, column))).join();

const objectsIn = (value: unknown): ObjectLiteral[] =>
  (Array.isArray(value) ? (value as unknown[]) : [value]).filter(
    (each) => typeof each === 'object' && each !== null,
  );

function noteCut(owner: ObjectLiteral, relation: Relation): void {
  const list: unknown = relation.getEntityValue(owner);
  if (!Array.isArray(list)) return;
  const objects = objectsIn(list);
  const keys = objects.map((object) => keyOf(object, relation.inverseEntityMetadata));
  const cut = { relation, owner: keyOf(owner, relation.entityMetadata), keys };
  cuts.set(list, cut);
  for (const object of objects) cuts.set(object, cut);
  everCut.add(relation);
}

export function noteCutLists(query: Query, entities: unknown[]): void {
  saveFault.run(() => {
    const cutJoins = cutJoinsOf(query);
    if (cutJoins.length === 0) return;
    const built = new Map([[query.mainAlias?.name, objectsIn(entities)]]);
    for (const join of query.joinAttributes) {
      const { relation, alias, parentAlias } = join;
      const owners = built.get(parentAlias);
      if (!relation || !owners) continue;
      if (cutJoins.includes(join)) for (const owner of owners) noteCut(owner, relation);
      const related = owners.flatMap((owner) => objectsIn(relation.getEntityValue(owner)));
      built.set(alias.name, related);
    }
  });
}

/** The entities that a `save` writes: those that it was given, and those that it cascades to. */
function savedBy({ write, entity }: Call): Map<ObjectLiteral, EntityMetadata> {
  const saved = new Map<ObjectLiteral, EntityMetadata>();
  if (entity && write instanceof WriteArguments)
    for (const object of objectsIn(write.given)) saved.set(object, entity);
  for (const [object, { relations }] of saved)
    for (const relation of relations.filter((each) => each.isCascadeUpdate))
      for (const related of objectsIn(relation.getEntityValue(object)))
        saved.set(related, relation.inverseEntityMetadata);
  return saved;
}

function countUnseen(relation: Relation, saved: ObjectLiteral[], rows: ObjectLiteral[]): number {
  const { entityMetadata, inverseEntityMetadata } = relation;
  const rowsByKey = new Map(rows.map((row) => [keyOf(row, entityMetadata), row]));
  let count = 0;
  for (const object of saved) {
    const list: unknown = relation.getEntityValue(object);
    const owner = keyOf(object, entityMetadata);
    const row = rowsByKey.get(owner);
    if (!row || !Array.isArray(list)) continue;
    const cut = [list, ...objectsIn(list)]
      .map((each) => cuts.get(each))
      .find((each) => each?.relation === relation && each.owner === owner);
    if (!cut) continue;
    const keysIn = (value: unknown): string[] =>
      objectsIn(value).map((each) => keyOf(each, inverseEntityMetadata));
    const seen = new Set([...cut.keys, ...keysIn(list)]);
    count += keysIn(relation.getEntityValue(row)).filter((key) => !seen.has(key)).length;
  }
  return count;
}

function dropsRows({ persistenceEnabled, isOneToMany, inverseRelation }: Relation): boolean {
  return persistenceEnabled && !(isOneToMany && inverseRelation?.orphanedRowAction === 'disable');
}

/** The relations for which `checkLists` could find anything. */
export function cutRelationsOf({ relations }: EntityMetadata): Relation[] {
  return relations.filter((relation) => everCut.has(relation) && dropsRows(relation));
}

/** @param rows What the `save` has read of one entity, with the keys of the related rows. */
export function checkLists(call: Call, relations: Relation[], rows: unknown[]): void {
  saveFault.run(() => {
    const saved = [...savedBy(call)];
    for (const relation of relations) {
      const owners = saved.filter(([, entity]) => entity.relations.includes(relation));
      const objects = owners.map(([object]) => object);
      const count = countUnseen(relation, objects, objectsIn(rows));
      if (count === 0) continue;
      const changed = relation.junctionEntityMetadata ?? relation.inverseEntityMetadata;
      onceChanged(call, changed, (statement) =>
        call.observer.outputs?.emit('cutListSaved', { relation, statement, rows: count }),
      );
    }
  });
}
