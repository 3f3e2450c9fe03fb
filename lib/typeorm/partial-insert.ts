import type { ObjectLiteral } from 'typeorm';
import type { StatementRecord } from '../records/database';
import { uniqueKeysOf } from '../records/unique-keys';
import { Fault } from '../runtime/fault';
import { whenSettled } from '../runtime/when-settled';
import type { Call } from './call';
import type { Builder, Method, QueryResult } from './internals';

const fault = new Fault('Checking the ids of an insert');

/** Gives the builder's `execute`, watched if it may skip some of the objects that it gives ids to. */
export function watchInsert(
  builder: Builder,
  call: Call,
  execute: Method<Builder>,
): Method<Builder> {
  const map = builder.expressionMap;
  const { mainAlias, valuesSet } = map;
  const maySkip = map.updateEntity && (map.onIgnore || map.onUpdate || map.onConflict);
  if (!maySkip || !Array.isArray(valuesSet) || !mainAlias?.hasMetadata) return execute;
  const entity = mainAlias.metadata;
  const id = entity.primaryColumns.find((each) => each.isGenerated || each.default !== undefined);
  if (!id || valuesSet.length < 2 || !call.observer.outputs?.hears('rowsSkipped')) return execute;

  const rows = valuesSet as ObjectLiteral[];
  let statement: StatementRecord | undefined;
  let sent: unknown[] | undefined;
  // By then the hooks have run, and TypeORM has made the UUIDs that the database cannot.
  call.onStatement = (ended) => {
    if (ended.isOfQueryCache || ended.reading.kind !== 'write') return;
    call.onStatement = undefined;
    statement = ended;
    sent = fault.run(() =>
      rows.map(
        (row, at): unknown =>
          id.getEntityValue(row) ?? id.getEntityValue(map.locallyGenerated[at] ?? {}),
      ),
    );
  };

  const tell = ({ raw }: QueryResult): void => {
    // MariaDB gives no count beside the rows of `RETURNING`.
    const inserted = (Array.isArray(raw) && raw.length) || statement?.rowsAffected;
    if (!statement || !sent || !inserted || inserted >= rows.length) return;
    const ids = rows.map((row, at) => ({
      sent: sent?.[at],
      left: id.getEntityValue(row) as unknown,
    }));
    const key = uniqueKeysOf(entity)
      .find((columns) =>
        columns.every(
          (each) => each !== id && rows.every((row) => (each.getEntityValue(row) ?? null) !== null),
        ),
      )
      ?.map(({ propertyPath }) => propertyPath);
    call.observer.outputs?.emit('rowsSkipped', { statement, entity, inserted, ids, key });
  };
  return (...args) =>
    whenSettled(
      () => execute.apply(builder, args),
      (failure, result) => failure ?? fault.run(() => tell(result as QueryResult)),
    );
}
