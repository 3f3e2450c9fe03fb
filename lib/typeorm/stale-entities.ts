// `save` writes each column in which an entity differs from its row, whichever of the two has changed.
// To tell which, an entity that has a version or an update date keeps the values that it was read with.
import { types } from 'node:util';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { Relation } from '../records/read-shape';
import type { EntityColumn } from '../records/unique-keys';
import { attachedValues } from '../runtime/attached-values';
import type { Call } from './call';
import { onceChanged, saveFault, valueIn } from './save';

/** What `save` gives to `broadcastBeforeUpdateEvent`, after the batch. A builder gives no row. */
export type Update = [
  entity: EntityMetadata,
  object?: ObjectLiteral,
  row?: ObjectLiteral,
  columns?: EntityColumn[],
  relations?: Relation[],
];

const asRead = attachedValues<object, unknown[]>();

/** Any object but a date can be changed in place, so it gets a value that equals nothing. */
function frozen(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  return isDate(value) ? value.getTime() : NaN;
}

const comparable = (object: ObjectLiteral, column: EntityColumn): unknown =>
  frozen(valueIn(object, column));

/** Node's check costs a call into C++, and is needed only for a date from another realm. */
const isDate = (value: unknown): value is Date => value instanceof Date || types.isDate(value);

const plainNames = new WeakMap<EntityColumn[], (string | undefined)[]>();

/** The property of each column that is simply that. TypeORM's columns are slow to ask for each row. */
function plainNamesOf({ columns }: EntityMetadata): (string | undefined)[] {
  let names = plainNames.get(columns);
  if (!names) {
    names = columns.map((each) =>
      (each.embeddedMetadata ?? each.relationMetadata) ? undefined : each.propertyName,
    );
    plainNames.set(columns, names);
  }
  return names;
}

/** The date goes along into a copy, as in `{ ...user }`, and one that the application made has no values. */
function holderOf(object: ObjectLiteral, { updateDateColumn }: EntityMetadata): object {
  const date = updateDateColumn && valueIn(object, updateDateColumn);
  return isDate(date) ? date : object;
}

/** For entities that have just been read or saved. */
export function noteValues(entity: EntityMetadata, objects: readonly unknown[]): void {
  saveFault.run(() => {
    const names = plainNamesOf(entity);
    for (const object of objects as (ObjectLiteral | undefined)[]) {
      if (typeof object !== 'object' || object === null) continue;
      const values = new Array<unknown>(names.length);
      for (let at = 0; at < names.length; at += 1) {
        const name = names[at];
        values[at] = name
          ? frozen(object[name])
          : comparable(object, entity.columns[at] as EntityColumn);
      }
      asRead.set(holderOf(object, entity), values);
    }
  });
}

export function checkAge(call: Call, [entity, object, row, columns, relations]: Update): void {
  if (!object || !row) return;
  saveFault.run(() => {
    const { versionColumn, updateDateColumn } = entity;
    const values = asRead.get(holderOf(object, entity));
    const readWith = (column: EntityColumn): unknown => values?.[entity.columns.indexOf(column)];
    const isAsRead = (column: EntityColumn): boolean =>
      readWith(column) === comparable(object, column);
    const isOlder = (column: EntityColumn): boolean =>
      Number(comparable(object, column) ?? NaN) < Number(comparable(row, column));
    const stamp = [versionColumn, updateDateColumn].find((column) => column && isOlder(column));
    if (!stamp) return;
    // A stamp from elsewhere, such as a form, belongs to other values than those that were read.
    const isKnown = isAsRead(stamp);
    const saved = [...(columns ?? []), ...(relations ?? []).flatMap((each) => each.joinColumns)]
      .filter((column) => column.isUpdate && !column.isVersion && !column.isUpdateDate)
      .map((column) => ({
        column,
        isRowAsRead: isKnown && readWith(column) === comparable(row, column),
        isEntityAsRead: isKnown && readWith(column) !== undefined && isAsRead(column),
      }));
    onceChanged(call, entity, (statement) =>
      call.observer.outputs?.emit('staleEntitySaved', { entity, statement, stamp, columns: saved }),
    );
  });
}
