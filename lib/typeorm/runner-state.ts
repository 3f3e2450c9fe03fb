import type { Failure } from '../runtime/when-settled';
import type { Borrower, Connection, Waiter } from './connection';
import type { Observer } from './observer';
import type { OpenTransactions } from './open-transactions';
import type { Server, StatementRecord } from '../records/database';
import { hasReplicas, type QueryEvent, type Runner } from './internals';
import { Retries } from './retries';

/** Where a runner keeps its state. A WeakMap entry for each query's runner would cost more. */
export const STATE = Symbol('typeorm-tracing');

export interface ObservedRunner extends Runner {
  [STATE]: RunnerState;
}

/** Undefined if the runner has not been seen yet. */
export function stateOf(runner: Runner): RunnerState | undefined {
  return (runner as Partial<ObservedRunner>)[STATE];
}

/** Follows, through TypeORM's events, the statements that entered a runner before the observer came. */
export interface Late {
  /** Whether an event that comes now would be of a statement that no layer saw. */
  readonly isCatchingUp: boolean;
  end(event: QueryEvent): void;
}

/** What the observer knows of one query runner. */
export class RunnerState implements Borrower {
  readonly observer: Observer;
  readonly runner: Runner;
  /** Undefined until it starts one. */
  transactions: OpenTransactions | undefined = undefined;
  /** Set if it was in use before the observer came. */
  late: Late | undefined = undefined;
  /** Only where TypeORM retries transactions. */
  readonly retries: Retries | undefined;
  /** Undefined without a pool, before `connect()`, or if that came before the observer. */
  connection: Connection | undefined = undefined;
  /** The statement whose `query` or `stream` call is on the stack. */
  sending: Waiter | undefined = undefined;
  /** How many of its statements have started and not ended. */
  openStatements = 0;
  releaseCallbacks: Set<(loss: Failure | undefined) => void> | undefined = undefined;
  #server: Server | undefined;

  constructor(observer: Observer, runner: Runner) {
    this.observer = observer;
    this.runner = runner;
    const { facts } = observer.database;
    this.retries = facts.causeOfRetry && new Retries(runner, facts);
    if (runner.databaseConnection) this.noteConnection(runner.databaseConnection);
  }

  get server(): Server {
    return this.#server ?? this.observer.database.expectedServer(this.runner.mode);
  }

  /** Without replication, TypeORM still gives a read's runner the mode `slave`. */
  get isOnReplica(): boolean {
    return this.runner.mode === 'slave' && hasReplicas(this.observer.dataSource);
  }

  noteConnection(driverConnection: unknown): void {
    this.#server = this.observer.database.serverOf(driverConnection);
  }

  poolWaitOf({ startedAt, durationMs }: StatementRecord): number | undefined {
    if (this.connection === undefined) return undefined;
    return Math.min(Math.max(0, this.connection.answeredAt - startedAt), durationMs);
  }

  /** @param loss What broke its connection, if that is the reason. */
  release(loss?: Failure): void {
    // Other requests release SQLite's shared runner in mid-transaction, to no effect.
    if (this.observer.database.facts.sharesRunner) return;
    this.transactions?.abandon();
    this.connection?.release();
    this.releaseCallbacks?.forEach((callback) => callback(loss));
  }
}
