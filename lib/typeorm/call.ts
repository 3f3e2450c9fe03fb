import type { Context } from '@opentelemetry/api';
import type { EntityMetadata } from 'typeorm';
import type { Failure } from '../runtime/when-settled';
import type { CallStack } from '../caller/call-stack';
import type { Observer } from './observer';
import type { Operation } from './operation';
import { Origin } from '../context/scope';
import type { Outputs } from '../records/outputs';
import type { CallRecord, StatementRecord } from '../records/database';
import type { Transaction } from './transaction';

/** One call of the application's, from the outermost manager, builder or runner method. */
export class Call implements CallRecord {
  readonly observer: Observer;
  readonly origin: Origin;
  method: string;
  isWrite = false;
  isSchemaWork: boolean;
  entity: EntityMetadata | undefined = undefined;
  /** The parent of its statements: the operation's span, if it has one. */
  traceContext: Context;
  operation: Operation | undefined = undefined;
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
    this.origin = new Origin(outputs.storeReaders, stack);
    this.#outputs = outputs;
    this.#hasStack = stack !== undefined;
    this.method = method;
    this.isSchemaWork = observer.isChangingSchema;
    this.traceContext = this.origin.traceContext;
  }

  /** Whether its later statements would lose anything by starting calls of their own. */
  get isWorthFollowing(): boolean {
    return (
      this.#hasStack ||
      this.origin.hasContext ||
      this.operation !== undefined ||
      this.#outputs.tracer?.isActive === true
    );
  }

  /** Only now is it known which throw rolled its transactions back. */
  finishTransactions(failure: Failure | undefined): void {
    for (const transaction of this.transactions?.toReversed() ?? []) transaction.finish(failure);
    this.transactions = undefined;
  }
}
