// What outputs and detectors implement.
import type { Context } from '@opentelemetry/api';
import type { Unit } from '../context/unit';
import type {
  ConnectionRecord,
  MissRecord,
  OperationRecord,
  StatementRecord,
  TransactionRecord,
} from './database';
import type { FindingRecord } from './finding';
import type { ReadRecord } from './read';
import type { PlanRecord } from './plan';

/** What a listener can be told, and the record that comes with it. */
export interface Events {
  statementStarted: StatementRecord;
  statementEnded: StatementRecord;
  readEnded: ReadRecord;
  missed: MissRecord;
  transactionStarted: TransactionRecord;
  transactionEnded: TransactionRecord;
  connectionRequested: ConnectionRecord;
  connectionAcquired: ConnectionRecord;
  connectionFailed: ConnectionRecord;
  connectionReleased: ConnectionRecord;
  /** A unit in which the DataSource ran a statement is no longer open. */
  unitEnded: Unit;
  findingStarted: FindingRecord;
  /** Its figures are final. */
  findingEnded: FindingRecord;
  /** It comes after the statement has ended, and often after its unit has. */
  planned: PlanRecord;
  /**
   * The DataSource was destroyed, or the listener was taken off it: let go of timers and callbacks.
   * More events follow if the DataSource is used again.
   */
  closed: undefined;
}

/** An output or a detector. One that joins or leaves in mid-statement sees only the end, or only the start. */
export type Listener = { [Name in keyof Events]?: (record: Events[Name]) => void } & {
  /** Whether it can do without the statements that run outside any unit of work. */
  readonly needsUnit?: boolean;
  /** Whether it reads `enclosing`, for which the callbacks of `transaction()` have to be followed. */
  readonly needsEnclosing?: boolean;
};

/** An open span. */
export interface Trace {
  /** The context for what runs inside it. */
  readonly context: Context;
  /** Called once, when the record is complete. */
  end(): void;
}

/** The output that goes first, because the others and the driver run in the context that it gives. */
export interface Tracer {
  /** Whether there is an SDK to take spans. */
  readonly isActive: boolean;
  /** Which calls `startOperation` is asked about. */
  readonly operations: 'writes' | 'all' | 'none';
  startStatement(statement: StatementRecord, parent: Context): Trace | undefined;
  startOperation(operation: OperationRecord, parent: Context): Trace | undefined;
  startTransaction(transaction: TransactionRecord, parent: Context): Trace | undefined;
  /** The SQL to send. The statement's `traceContext` is set by now. */
  sqlToSend(statement: StatementRecord): string;
}
