import type { CallRecord, StatementRecord, TransactionRecord } from './database';

/** A use of the manager of a `transaction()` whose callback has ended. */
export interface LateCallRecord {
  readonly call: CallRecord;
  /** Undefined if TypeORM refused the call before it came to one. */
  readonly statement: StatementRecord | undefined;
  readonly transaction: TransactionRecord;
  readonly hasCallbackFailed: boolean;
}
