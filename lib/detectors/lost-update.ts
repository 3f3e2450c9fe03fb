import type { CallRecord } from '../records/database';
import type { Listener } from '../records/listener';
import type { StaleSaveRecord } from '../records/save';
import { roundMs } from '../runtime/round-ms';
import { reportFinding, type DetectorTools } from './detector';
import { code, tree, type Entry } from './shared/code';

function hintOf({ entity, stamp }: StaleSaveRecord, lost: readonly string[]): string {
  const own = (path: string): Entry => [path, `entity.${path}`];
  const key = entity.primaryColumns.map(({ propertyPath }) => own(propertyPath));
  const update = (where: Entry[]): string =>
    code(`await repository.update(${tree(where)}, changes)`);
  const locked = `await manager.findOneOrFail(repository.target, { where: ${tree(key)}, lock: { mode: 'pessimistic_write' }, loadEagerRelations: false })`;
  return (
    `The row changed after this ${entity.name} was read, and save() overwrote its ${lost.join(', ')}. ` +
    `Write only the columns that you change: ${update(key)}. ` +
    `That runs no cascades and none of the entity's own listeners, and leaves the object as it is. ` +
    (stamp.isVersion
      ? `If the changes depend on what you read, use ${update([...key, own(stamp.propertyPath)])}, and read again if it affects no row.`
      : `If the changes depend on what you read, read and save in one transaction, with ${code(locked)}; on SQLite, leave out the lock.`)
  );
}

/** Finds a `save` of an old entity that undoes what was written to its row since. */
export class LostUpdateDetector implements Listener {
  readonly #tools: DetectorTools;
  /** A list of entities is one mistake. */
  readonly #reported = new WeakSet<CallRecord>();

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  staleEntitySaved(save: StaleSaveRecord): void {
    const { entity, stamp, statement } = save;
    const { call } = statement;
    // A version is there to stop any second writer. Without one, a new value may be meant to win.
    const lost = save.columns
      .filter(
        ({ isRowAsRead, isEntityAsRead }) => !isRowAsRead && (stamp.isVersion || isEntityAsRead),
      )
      .map(({ column }) => column.propertyPath);
    if (lost.length === 0 || this.#reported.has(call)) return;
    this.#reported.add(call);
    const columns = [...new Set(lost)];
    reportFinding(this.#tools, {
      kind: 'lostUpdate',
      hint: hintOf(save, columns),
      scope: call.scope,
      call,
      statement,
      fields: { entity: entity.name, columns, dbTimeMs: roundMs(statement.durationMs) },
      size: columns.length,
    });
  }
}
