import type { Context } from '@opentelemetry/api';
import type { Failure } from '../runtime/when-settled';
import type { Database } from './database';
import type { Observer, Open } from './observer';
import type { Scope } from '../context/scope';
import type { Trace } from '../records/listener';
import type { Outputs } from '../records/outputs';
import type { TransactionOutcome, TransactionRecord } from '../records/database';

/** Where and how a transaction starts. */
export interface TransactionStart {
  readonly observer: Observer;
  readonly scope: Scope;
  readonly standsInFor: Context;
  readonly parent: Context;
  readonly isSavepoint: boolean;
  readonly isExplicit: boolean;
  readonly isOwned: boolean;
  readonly isolation: unknown;
}

/** A transaction or a savepoint, from `startTransaction` to its outcome. */
export class Transaction implements TransactionRecord, Open {
  readonly list = 'transactions';
  slot = -1;
  readonly scope: Scope;
  readonly database: Database;
  readonly isSavepoint: boolean;
  readonly isExplicit: boolean;
  readonly isolation: string | undefined;
  readonly isPooled: boolean;
  readonly startedAt = performance.now();
  /** The context that was active at its start, whose span it stands in for. */
  readonly standsInFor: Context;
  readonly traceContext: Context;
  /** Whether a `transaction()` or a write opened it, and will see any throw. */
  readonly isOwned: boolean;
  endedAt = 0;
  outcome: TransactionOutcome | undefined;
  failure: Failure | undefined;
  /** Whether the server answered COMMIT by rolling back. */
  isRefused = false;
  readonly #observer: Observer;
  readonly #open: Transaction[];
  readonly #trace: Trace | undefined;
  #isStartFailed = false;
  #isFinished = false;

  /** @param open Those of its runner. It is among them until it has an outcome. */
  constructor(start: TransactionStart, open: Transaction[], outputs: Outputs) {
    const { observer, parent, isSavepoint, isolation } = start;
    this.scope = start.scope;
    this.database = observer.database;
    this.isSavepoint = isSavepoint;
    this.isExplicit = start.isExplicit;
    // A savepoint ignores the level that it is given.
    this.isolation = typeof isolation === 'string' && !isSavepoint ? isolation : undefined;
    this.isPooled = this.database.facts.isPooled ?? false;
    this.standsInFor = start.standsInFor;
    this.isOwned = start.isOwned;
    this.#observer = observer;
    this.#open = open;
    this.#trace = outputs.tracer?.startTransaction(this, parent);
    this.traceContext = this.#trace?.context ?? parent;
    open.push(this);
    observer.track(this);
    outputs.emit('transactionStarted', this);
  }

  failToStart(failure: Failure): void {
    this.failure = failure;
    this.#isStartFailed = true;
    // `transaction()` goes on to roll back, and that statement belongs here.
    if (!this.isOwned) this.finish(undefined);
  }

  /** COMMIT failed. The transaction stays open until it is rolled back. */
  failToCommit(failure: Failure): void {
    this.failure ??= failure;
  }

  conclude(outcome: TransactionOutcome, failure: Failure | undefined): void {
    if (this.outcome !== undefined) return;
    this.#settle(this.isRefused ? 'rollback' : outcome);
    if (outcome === 'commit' || !this.isOwned) this.finish(failure);
    else this.failure ??= failure;
  }

  abandon(): void {
    this.finish(undefined);
  }

  /** @param thrown What its owner threw, which is the cause of all but a commit. */
  finish(thrown: Failure | undefined): void {
    if (this.#isFinished) return;
    this.#isFinished = true;
    if (this.outcome === undefined) this.#settle(this.#isStartFailed ? 'rollback' : 'abandoned');
    this.failure = this.outcome === 'commit' ? undefined : (thrown ?? this.failure);
    const observer = this.#observer;
    observer.untrack(this);
    this.#trace?.end();
    observer.outputs?.emit('transactionEnded', this);
  }

  #settle(outcome: TransactionOutcome): void {
    this.outcome = outcome;
    this.endedAt = performance.now();
    this.#open.splice(this.#open.lastIndexOf(this), 1);
  }
}
