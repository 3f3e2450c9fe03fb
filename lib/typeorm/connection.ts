import type { Failure } from '../runtime/when-settled';
import type { Unfinished } from './observer';
import type { Origin } from '../context/scope';
import type { ConnectionRecord, Server } from '../records/database';
import type { RunnerState } from './runner-state';
import type { Statement } from './statement';

/** One loan of a pool's connection, from the request for it to its release. */
export class Connection implements ConnectionRecord, Unfinished {
  readonly origin: Origin;
  readonly isExplicit: boolean;
  readonly requestedAt = performance.now();
  /** Infinite while it is being waited for. */
  answeredAt = Infinity;
  releasedAt: number | undefined;
  failure: Failure | undefined;
  readonly #runner: RunnerState;
  /** Undefined once the pool has answered. */
  #waiting: Statement[] | undefined = [];

  constructor(runner: RunnerState, origin: Origin, isExplicit: boolean) {
    this.#runner = runner;
    this.origin = origin;
    this.isExplicit = isExplicit;
    runner.observer.unfinished.add(this);
  }

  get server(): Server {
    return this.#runner.server;
  }

  get inTransaction(): boolean {
    return this.#runner.runner.isTransactionActive;
  }

  get isTimedOut(): boolean {
    if (this.failure === undefined) return false;
    return this.#runner.observer.database.facts.isTimeout?.(this.failure.error ?? {}) ?? false;
  }

  noteWaiting(statement: Statement): void {
    this.#waiting?.push(statement);
  }

  acquire(driverConnection: unknown): void {
    const { observer } = this.#runner;
    this.#noteAnswer();
    this.#runner.noteConnection(driverConnection);
    observer.unfinished.add(this);
    observer.outputs?.tell.connectionAcquired(this);
  }

  fail(failure: Failure): void {
    this.#noteAnswer();
    this.failure = failure;
    this.#runner.observer.outputs?.tell.connectionFailed(this);
  }

  /** mysql2 releases twice after a stream's error. */
  release(): void {
    const { observer } = this.#runner;
    if (this.#waiting || !observer.unfinished.delete(this)) return;
    this.releasedAt = performance.now();
    observer.outputs?.tell.connectionReleased(this);
  }

  /** A pool that has been closed never answers those in its queue, so their calls never settle. */
  abandon(): void {
    const waiting = this.#waiting;
    if (waiting === undefined) return this.release();
    this.#noteAnswer();
    const failure = { error: new Error('The DataSource was destroyed before a connection came') };
    for (const statement of waiting) {
      statement.end(failure);
      statement.call.finishTransactions(failure);
      statement.call.operation?.end(failure);
    }
  }

  #noteAnswer(): void {
    this.answeredAt = performance.now();
    this.#waiting = undefined;
    this.#runner.observer.unfinished.delete(this);
  }
}
