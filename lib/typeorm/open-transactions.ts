import { trace, type Context } from '@opentelemetry/api';
import type { Call } from './call';
import type { Scope } from '../context/scope';
import type { Outputs } from '../records/outputs';
import type { Runner } from './internals';
import { Transaction } from './transaction';

const ENDING = /^\s*(?:COMMIT|END|(ROLLBACK))(?:\s+(?:WORK|TRANSACTION))?[\s;]*$/i;

/** The transactions that are open on one runner, the outermost first. */
export class OpenTransactions {
  /** On SQLite's shared runner they can be those of several requests, and end in any order. */
  readonly #isShared: boolean;
  readonly #open: Transaction[] = [];

  constructor(isShared: boolean) {
    this.#isShared = isShared;
  }

  get innermost(): Transaction | undefined {
    return this.#open.at(-1);
  }

  /** On a shared runner, that of the same unit of work. */
  outermostFor({ ownUnit }: Scope): Transaction | undefined {
    if (!this.#isShared || this.#open.length === 0) return this.#open[0];
    return this.#open.find(({ scope }) => scope.ownUnit === ownUnit);
  }

  /** @param isOwned Whether the call will see what is thrown in it. */
  start(
    call: Call,
    runner: Runner,
    outputs: Outputs,
    isOwned: boolean,
    isolation: unknown,
  ): Transaction {
    const { observer, scope, traceContext: standsInFor } = call;
    const parent = this.parentFor(call);
    const isSavepoint = (runner.transactionDepth ?? 0) > 0;
    const isExplicit = call.method === 'transaction' || call.method === 'startTransaction';
    const start = {
      observer,
      scope,
      standsInFor,
      parent,
      isSavepoint,
      isExplicit,
      isOwned,
      isolation,
    };
    const transaction = new Transaction(start, this.#open, outputs);
    if (isOwned) (call.transactions ??= []).push(transaction);
    return transaction;
  }

  /** The active span, or the transaction that began while that same span was active. */
  parentFor(call: Call): Context {
    if (this.#open.length === 0) return call.traceContext;
    const active = trace.getSpan(call.traceContext);
    const transaction = this.#open.findLast(
      ({ standsInFor, scope }) =>
        trace.getSpan(standsInFor) === active &&
        (active !== undefined || !this.#isShared || scope.isSameRequest(call.scope)),
    );
    const span = transaction && trace.getSpan(transaction.traceContext);
    return span && span !== active ? trace.setSpan(call.traceContext, span) : call.traceContext;
  }

  /** The one that this call means to commit or roll back. */
  concludedBy(call: Call): Transaction | undefined {
    // The callback of `transaction()` may have concluded that call's own, and started another.
    const own = call.transactions?.findLast(({ outcome }) => outcome === undefined);
    if (own) return own;
    if (!this.#isShared) return this.innermost;
    return (
      this.#open.findLast(({ scope }) => scope.isSameRequest(call.scope)) ??
      this.#open.findLast(({ isOwned }) => !isOwned)
    );
  }

  /** The application's own `query('COMMIT')` has ended them all, though TypeORM does not know. */
  noteRawSql(sql: string): void {
    const ending = this.#open.length > 0 && ENDING.exec(sql);
    if (!ending) return;
    for (const transaction of this.#open.toReversed())
      transaction.conclude(ending[1] ? 'rollback' : 'commit', undefined);
  }

  /** The runner has let go of its connection. An owner is left to tell how its transaction ended. */
  abandon(): void {
    for (const transaction of this.#open.toReversed()) {
      if (!transaction.isOwned) transaction.abandon();
    }
  }
}
