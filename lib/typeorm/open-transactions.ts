import { trace, type Context } from '@opentelemetry/api';
import type { Call } from './call';
import type { Transaction } from './transaction';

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

  add(transaction: Transaction): void {
    this.#open.push(transaction);
  }

  delete(transaction: Transaction): void {
    const at = this.#open.lastIndexOf(transaction);
    if (at !== -1) this.#open.splice(at, 1);
  }

  /** The active span, or the transaction that began while that same span was active. */
  parentFor(call: Call): Context {
    if (this.#open.length === 0) return call.traceContext;
    const active = trace.getSpan(call.traceContext);
    const transaction = this.#open.findLast(
      ({ standsInFor, origin }) =>
        trace.getSpan(standsInFor) === active &&
        (active !== undefined || !this.#isShared || origin.isSameRequest(call.origin)),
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
      this.#open.findLast(({ origin }) => origin.isSameRequest(call.origin)) ??
      this.#open.findLast(({ owner }) => owner === undefined)
    );
  }

  /** The runner has let go of its connection. An owner is left to tell how its transaction ended. */
  abandon(): void {
    for (const transaction of this.#open.toReversed()) {
      if (transaction.owner === undefined) transaction.abandon();
    }
  }
}
