import type { Context } from '@opentelemetry/api';
import type { EntityMetadata } from 'typeorm';
import type { Failure } from '../runtime/when-settled';
import type { CallStack } from '../caller/call-stack';
import type { Observer } from './observer';
import { Scope } from '../context/scope';
import type { Outputs } from '../records/outputs';
import type {
  CallRecord,
  StatementRecord,
  TransactionRecord,
  WriteKind,
} from '../records/database';
import type { ReadShape } from '../records/read-shape';
import type { Builder, Manager } from './internals';
import { shapeOf } from './read-shape';
import type { WriteRecord } from '../records/write';
import type { Transaction } from './transaction';
import { enclosingTransaction, endedCallback } from './transaction-callback';

/** The span around a call's statements. */
export interface CallOperation {
  announce(kind: WriteKind, entity: EntityMetadata): void;
  count(kind: WriteKind, entity: EntityMetadata): void;
  noteStatement(statement: StatementRecord): void;
  end(failure: Failure | undefined, result?: unknown): void;
}

/** The read of entities that a call stands for. */
export interface CallRead {
  readonly dbTimeMs: number;
  noteStatement(statement: StatementRecord): void;
}

/** One call of the application's, from the outermost manager, builder or runner method. */
export class Call implements CallRecord {
  readonly observer: Observer;
  readonly scope: Scope;
  method: string;
  isWrite = false;
  isSchemaWork: boolean;
  entity: EntityMetadata | undefined = undefined;
  write: WriteRecord | undefined = undefined;
  readonly enclosing: TransactionRecord | undefined;
  /** The one whose method it is. SQLite's runner does not tell, since all managers share it. */
  manager: Manager | undefined = undefined;
  read: CallRead | undefined = undefined;
  /** Is told of each of its statements that ends, where a builder has something to report. */
  onStatement: ((statement: StatementRecord) => void) | undefined = undefined;
  /** That of a read, until its first statement has ended: a call can outlive it by far. */
  builder: Builder | undefined = undefined;
  /** The parent of its statements: the operation's span, if it has one. */
  traceContext: Context;
  operation: CallOperation | undefined = undefined;
  statementCount = 0;
  nextPosition = 0;
  lastStatement: StatementRecord | undefined = undefined;
  /** Whether it is being followed across `await`. */
  isFollowed = false;
  /** Whether it is a manager's read that has yet to make the builder which runs it. */
  awaitsBuilder = false;
  /** Those that it opened and has to finish itself. */
  transactions: Transaction[] | undefined = undefined;
  readonly #outputs: Outputs;
  readonly #hasStack: boolean;

  constructor(observer: Observer, outputs: Outputs, method: string, stack: CallStack | undefined) {
    this.observer = observer;
    this.scope = new Scope(outputs.storeReaders, stack);
    this.#outputs = outputs;
    this.#hasStack = stack !== undefined;
    this.method = method;
    const { transactionCallback } = this.scope.ambient;
    this.enclosing = transactionCallback && enclosingTransaction(this.scope, observer.database);
    this.isSchemaWork = observer.isChangingSchema;
    this.traceContext = this.scope.traceContext;
  }

  /** Whether its later statements would lose anything by starting calls of their own. */
  get isWorthFollowing(): boolean {
    return (
      this.#hasStack ||
      this.scope.ownUnit !== undefined ||
      this.scope.ambient.logLevel !== undefined ||
      this.#outputs.storeReaders.length > 0 ||
      this.operation !== undefined ||
      (this.method === 'save' &&
        (this.#outputs.hears('staleEntitySaved') || this.#outputs.hears('cutListSaved'))) ||
      this.#outputs.tracer?.isActive === true
    );
  }

  /** Whether it gets a span of its own, or a line if it finds nothing. */
  get needsOperation(): boolean {
    if (this.method.endsWith('OrFail')) return true;
    const { tracer } = this.#outputs;
    const isWanted = this.isWrite ? tracer?.operations !== 'none' : tracer?.operations === 'all';
    return isWanted && tracer?.mayRecord(this.traceContext) === true;
  }

  /** Whether it will see what is thrown in the transactions that it opens. */
  get ownsTransactions(): boolean {
    return this.isFollowed;
  }

  /** Whether a method of this manager, builder or runner is a part of it. By default each is. */
  includes?(instance: object): boolean;

  noteFailedStatement?(failure: Failure): void;

  readShape(): ReadShape | undefined {
    return this.builder && shapeOf(this.builder, this.method);
  }

  /** Tells the listeners if this is the manager of a `transaction()` that is over. */
  noteUseOf(manager: Manager | undefined, statement?: StatementRecord): void {
    const ended = endedCallback(this.scope, manager);
    if (ended) this.#outputs.emit('calledLate', { call: this, statement, ...ended });
  }

  noteBeforeHook(kind: WriteKind, entity: EntityMetadata): void {
    this.operation?.announce(kind, entity);
  }

  noteAfterHook(kind: WriteKind, entity: EntityMetadata): void {
    this.operation?.count(kind, entity);
  }

  /** Only now is it known which throw rolled its transactions back. */
  finishTransactions(failure: Failure | undefined): void {
    for (const transaction of this.transactions?.toReversed() ?? []) transaction.finish(failure);
    this.transactions = undefined;
  }
}
