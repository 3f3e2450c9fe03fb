import { currentAmbient, runWithAmbient } from '../context/ambient';
import type { Scope } from '../context/scope';
import type { DatabaseRecord, TransactionRecord } from '../records/database';
import { whenSettled } from '../runtime/when-settled';

/** Marks the flow of one callback of `transaction()`. */
interface Callback {
  /** Undefined once the callback has settled: what it leaves running is no part of the transaction. */
  transaction: TransactionRecord | undefined;
  readonly outer: Callback | undefined;
}

function running(callback: Callback | undefined): Callback | undefined {
  while (callback && !callback.transaction) callback = callback.outer;
  return callback;
}

export function runAsCallback<Result>(transaction: TransactionRecord, fn: () => Result): Result {
  const outer = running(currentAmbient().transactionCallback as Callback | undefined);
  const callback: Callback = { transaction, outer };
  return runWithAmbient({ transactionCallback: callback }, () =>
    whenSettled(fn, () => (callback.transaction = undefined)),
  );
}

/** The open transaction of this database whose callback, still running, started the call. */
export function enclosingTransaction(
  scope: Scope,
  database: DatabaseRecord,
): TransactionRecord | undefined {
  let callback = scope.ambient.transactionCallback as Callback | undefined;
  for (; callback; callback = callback.outer) {
    const { transaction } = callback;
    if (transaction?.database === database && transaction.outcome === undefined) return transaction;
  }
  return undefined;
}
