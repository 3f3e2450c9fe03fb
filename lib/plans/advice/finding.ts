import type { StatementRecord } from '../../records/database';
import type { FindingRecord } from '../../records/finding';
import { roundMs } from '../../runtime/round-ms';
import type { MissingIndex } from './hint';

/** @param dbTimeMs What the runs of the statement's fingerprint took since it was last explained. */
export function missingIndexFinding(
  { hint, ...fields }: MissingIndex,
  statement: StatementRecord,
  dbTimeMs: number,
): FindingRecord {
  const { call } = statement;
  return {
    kind: 'missingIndex',
    hint,
    scope: call.scope,
    call,
    statement,
    fields: { ...fields, dbTimeMs: roundMs(dbTimeMs) },
    size: Math.max(1, dbTimeMs),
  };
}
