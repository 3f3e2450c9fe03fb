import type { StatementRecord } from '../../records/database';
import { readConditions } from '../../sql/conditions';

const MAY_LOCK = /\bFOR\s|LOCK\b/i;
const LOCKS_TABLE = /^\s*LOCK\s/i;

/** Whether it is a write or a locking read. */
export function asksForLocks({ reading, sql, parameters, database }: StatementRecord): boolean {
  if (reading.kind === 'write') return true;
  if (!MAY_LOCK.test(sql)) return false;
  return (
    LOCKS_TABLE.test(sql) || readConditions(sql, parameters, database.system).lock !== undefined
  );
}

export function takesLocks(statement: StatementRecord): boolean {
  return !statement.failure && statement.rows !== 0 && asksForLocks(statement);
}
