import type { Context } from '@opentelemetry/api';
import type { Failure } from '../runtime/when-settled';
import type { Call } from './call';
import type { Database } from './database';
import type { Unfinished } from './observer';
import type { Origin } from '../context/scope';
import type { Outputs, Trace } from '../records/outputs';
import type { TransactionOutcome, TransactionRecord } from '../records/database';
import type { RunnerState } from './runner-state';

/** A transaction or a savepoint, from `startTransaction` to its outcome. */
export class Transaction implements TransactionRecord, Unfinished {
  readonly origin: Origin;
  readonly database: Database;
  readonly isSavepoint: boolean;
  readonly isolation: string | undefined;
  readonly isPooled: boolean;
  readonly startedAt = performance.now();
  /** The context that was active at its start, whose span it stands in for. */
  readonly standsInFor: Context;
  readonly traceContext: Context;
  /** The `transaction()` or write that opened it and will see any throw. A manual one has none. */
  readonly owner: Call | undefined;
  endedAt = 0;
  outcome: TransactionOutcome | undefined;
  failure: Failure | undefined;
  /** Whether the server answered COMMIT by rolling back. */
  isRefused = false;
  readonly #runner: RunnerState;
  readonly #trace: Trace | undefined;
  #isStartFailed = false;
  #isFinished = false;

  constructor(
    call: Call,
    runner: RunnerState,
    outputs: Outputs,
    isOwned: boolean,
    isolation: unknown,
  ) {
    this.origin = call.origin;
    this.database = call.observer.database;
    this.isSavepoint = (runner.runner.transactionDepth ?? 0) > 0;
    // A savepoint ignores the level that it is given.
    this.isolation = typeof isolation === 'string' && !this.isSavepoint ? isolation : undefined;
    this.isPooled = this.database.facts.isPooled ?? false;
    this.standsInFor = call.traceContext;
    this.owner = isOwned ? call : undefined;
    this.#runner = runner;

    const parent = runner.transactions.parentFor(call);
    this.#trace = outputs.tracer?.startTransaction(this, parent);
    this.traceContext = this.#trace?.context ?? parent;
    if (isOwned) (call.transactions ??= []).push(this);
    runner.transactions.add(this);
    call.observer.unfinished.add(this);
    outputs.tell.transactionStarted(this);
  }

  failToStart(failure: Failure): void {
    this.failure = failure;
    this.#isStartFailed = true;
    // `transaction()` goes on to roll back, and that statement belongs here.
    if (this.owner === undefined) this.finish(undefined);
  }

  /** COMMIT failed. The transaction stays open until it is rolled back. */
  failToCommit(failure: Failure): void {
    this.failure ??= failure;
  }

  conclude(outcome: TransactionOutcome, failure: Failure | undefined): void {
    if (this.outcome !== undefined) return;
    this.outcome = this.isRefused ? 'rollback' : outcome;
    this.endedAt = performance.now();
    this.#runner.transactions.delete(this);
    if (outcome === 'commit' || this.owner === undefined) this.finish(failure);
    else this.failure ??= failure;
  }

  abandon(): void {
    this.finish(undefined);
  }

  /** @param thrown What its owner threw, which is the cause of all but a commit. */
  finish(thrown: Failure | undefined): void {
    if (this.#isFinished) return;
    this.#isFinished = true;
    if (this.outcome === undefined) {
      this.outcome = this.#isStartFailed ? 'rollback' : 'abandoned';
      this.endedAt = performance.now();
      this.#runner.transactions.delete(this);
    }
    this.failure = this.outcome === 'commit' ? undefined : (thrown ?? this.failure);
    const { observer } = this.#runner;
    observer.unfinished.delete(this);
    this.#trace?.end();
    observer.outputs?.tell.transactionEnded(this);
  }
}
