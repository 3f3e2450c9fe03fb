// What the two checks of a `save` share.
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { StatementRecord } from '../records/database';
import type { EntityColumn } from '../records/unique-keys';
import { Fault } from '../runtime/fault';
import type { Call, CallRead } from './call';

type Tell = (statement: StatementRecord) => void;

/** The checks read the application's objects, whose getters may throw. */
export const saveFault = new Fault('The check of a save');

/** What a `save` has learnt from reading its rows, and tells only if it goes on to change them. */
class Untold implements CallRead {
  readonly dbTimeMs = 0;
  readonly byTable = new Map<string | undefined, Tell[]>();

  noteStatement(statement: StatementRecord): void {
    const { failure, reading, entity } = statement;
    if (failure || reading.kind !== 'write' || reading.verb === 'INSERT') return;
    for (const tell of this.byTable.get(entity?.tablePath)?.splice(0) ?? []) tell(statement);
  }
}

/** Waits for the UPDATE or DELETE, since a subscriber or a constraint may yet refuse the save. */
export function onceChanged(call: Call, { tablePath }: EntityMetadata, tell: Tell): void {
  const { byTable } = (call.read ??= new Untold()) as Untold;
  if (!byTable.get(tablePath)?.push(tell)) byTable.set(tablePath, [tell]);
}

/** Unlike a column's own `getEntityValue`, this never sets off a lazy relation. */
export function valueIn(object: ObjectLiteral, column: EntityColumn): unknown {
  const { propertyName, embeddedMetadata, relationMetadata, referencedColumn } = column;
  if (referencedColumn && relationMetadata?.propertyName === propertyName) {
    const related: unknown = relationMetadata.getEntityValue(object);
    return related && typeof related === 'object' ? valueIn(related, referencedColumn) : related;
  }
  let holder: ObjectLiteral | undefined = object;
  if (embeddedMetadata)
    for (const name of embeddedMetadata.parentPropertyNames)
      holder = holder?.[name] as ObjectLiteral | undefined;
  return holder?.[propertyName];
}
