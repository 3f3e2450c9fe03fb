import type { Failure } from '../runtime/when-settled';
import type { Runner } from './internals';
import type { Observer, Open } from './observer';
import type { Scope } from '../context/scope';
import { RAW } from '../records/traits';
import type {
  ConnectionRecord,
  DatabaseRecord,
  Server,
  TransactionRecord,
} from '../records/database';
import type { OpenTransactions } from './open-transactions';
import { enclosingTransaction } from './transaction-callback';
import { poolSizeOption } from './pool-size-option';

/** The runner that a connection is lent to. */
export interface Borrower {
  readonly observer: Observer;
  readonly runner: Runner;
  readonly server: Server;
  readonly isOnReplica: boolean;
  readonly transactions: OpenTransactions | undefined;
  readonly openStatements: number;
  noteConnection(driverConnection: unknown): void;
}

/** A statement that may have to wait for a connection. */
export interface Waiter {
  readonly call: { readonly scope: Scope };
  /** Ends it, and its call, which will never settle. */
  giveUp(failure: Failure): void;
}

/** One loan of a pool's connection, from the request for it to its release. */
export class Connection implements ConnectionRecord, Open {
  readonly list = 'connections';
  slot = -1;
  readonly scope: Scope;
  readonly isExplicit: boolean;
  readonly startedAt = performance.now();
  /** Infinite while it is being waited for. */
  answeredAt = Infinity;
  releasedAt: number | undefined;
  failure: Failure | undefined;
  readonly #runner: Borrower;
  readonly #traits: number;
  /** Undefined once the pool has answered. */
  #waiting: Waiter[] | undefined = [];

  constructor(runner: Borrower, scope: Scope, isExplicit: boolean) {
    this.#runner = runner;
    this.scope = scope;
    this.isExplicit = isExplicit;
    this.#traits = (runner.observer.outputs?.traitsOf(scope) ?? 0) | (isExplicit ? RAW : 0);
    runner.observer.track(this);
  }

  get database(): DatabaseRecord {
    return this.#runner.observer.database;
  }

  get enclosing(): TransactionRecord | undefined {
    return enclosingTransaction(this.scope, this.database);
  }

  get transaction(): TransactionRecord | undefined {
    return this.#runner.transactions?.outermostFor(this.scope);
  }

  get isBusy(): boolean {
    return this.#runner.openStatements > 0;
  }

  get isHandHeld(): boolean {
    return !this.isBusy && !this.#runner.transactions?.outermostFor(this.scope)?.isOwned;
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

  get sizeOption(): string {
    return poolSizeOption(this.#runner.observer.dataSource, this.#runner.isOnReplica);
  }

  noteWaiting(statement: Waiter): void {
    this.#waiting?.push(statement);
  }

  acquire(driverConnection: unknown): void {
    const { observer } = this.#runner;
    this.#noteAnswer();
    this.#runner.noteConnection(driverConnection);
    observer.outputs?.emit('connectionAcquired', this, this.#traits);
  }

  fail(failure: Failure): void {
    this.#noteAnswer();
    this.#runner.observer.untrack(this);
    this.failure = failure;
    this.#runner.observer.outputs?.emit('connectionFailed', this, this.#traits);
  }

  /** mysql2 releases twice after a stream's error. */
  release(): void {
    const { observer } = this.#runner;
    if (this.#waiting || !observer.untrack(this)) return;
    this.releasedAt = performance.now();
    observer.outputs?.emit('connectionReleased', this, this.#traits);
  }

  /** A pool that has been closed never answers those in its queue, so their calls never settle. */
  abandon(): void {
    const waiting = this.#waiting;
    if (waiting === undefined) return this.release();
    this.#noteAnswer();
    const failure = { error: new Error('The DataSource was destroyed before a connection came') };
    for (const statement of waiting) statement.giveUp(failure);
  }

  #noteAnswer(): void {
    this.answeredAt = performance.now();
    this.#waiting = undefined;
  }
}
