import type { FindingRecord } from '../../records/finding';
import type { FindingFields } from '../../records/finding-fields';
import type { FindingKind } from '../../records/finding-kinds';
import type { ReadRecord } from '../../records/read';
import { roundMs } from '../../runtime/round-ms';

/** A finding of which one read is the whole mistake. */
export function readFinding(
  kind: FindingKind,
  { call, statement, entity, dbTimeMs, rows }: ReadRecord,
  hint: string,
  fields: FindingFields,
): FindingRecord {
  return {
    kind,
    hint,
    scope: call.scope,
    call,
    statement,
    fields: { entity: entity.name, ...fields, dbTimeMs: roundMs(dbTimeMs) },
    size: Math.max(1, rows),
  };
}
