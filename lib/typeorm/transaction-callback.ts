import { currentAmbient, runWithAmbient } from '../context/ambient';
import type { Scope } from '../context/scope';
import type { DatabaseRecord, TransactionRecord } from '../records/database';
import type { LateCallRecord } from '../records/late-call';
import { attachedValues } from '../runtime/attached-values';
import { whenSettled } from '../runtime/when-settled';
import type { Manager } from './internals';

/** Marks the flow of one callback of `transaction()`. */
interface Callback {
  /** Undefined once the callback has settled: what it leaves running is no part of the transaction. */
  transaction: TransactionRecord | undefined;
  readonly outer: Callback | undefined;
}

type Ended = Pick<LateCallRecord, 'transaction' | 'hasCallbackFailed'>;

/** Kept on the manager, so that a timer in the callback's flow keeps no transaction alive. */
const endings = attachedValues<Manager, Ended & { readonly callback: Callback }>();

function running(callback: Callback | undefined): Callback | undefined {
  while (callback && !callback.transaction) callback = callback.outer;
  return callback;
}

/** @param manager That of the callback, if it is of no use afterwards. */
export function runAsCallback<Result>(
  transaction: TransactionRecord,
  manager: Manager | undefined,
  fn: () => Result,
): Result {
  const outer = running(currentAmbient().transactionCallback as Callback | undefined);
  const callback: Callback = { transaction, outer };
  return runWithAmbient({ transactionCallback: callback }, () =>
    whenSettled(fn, (failure) => {
      callback.transaction = undefined;
      if (manager) endings.set(manager, { callback, transaction, hasCallbackFailed: !!failure });
    }),
  );
}

/** The open transaction, on a pool of this database, whose callback, still running, started the call. */
export function enclosingTransaction(
  scope: Scope,
  database: DatabaseRecord,
): TransactionRecord | undefined {
  let callback = scope.ambient.transactionCallback as Callback | undefined;
  for (; callback; callback = callback.outer) {
    const { transaction } = callback;
    if (transaction?.database === database && transaction.isPooled && !transaction.outcome)
      return transaction;
  }
  return undefined;
}

/**
 * The ended callback whose manager a call uses too late. Until the runner is released, which on SQLite
 * is never, only what the callback itself started counts: the hooks of a commit get that manager too.
 */
export function endedCallback(scope: Scope, manager: Manager | undefined): Ended | undefined {
  const ended = manager && endings.get(manager);
  if (!ended || ended.transaction.scope === scope) return undefined;
  let callback = scope.ambient.transactionCallback as Callback | undefined;
  while (callback && callback !== ended.callback) callback = callback.outer;
  return callback || manager.queryRunner?.isReleased ? ended : undefined;
}
