// What outputs and detectors implement.
import type { Context } from '@opentelemetry/api';
import type { Unit } from '../context/unit';
import type { BuilderEvents } from './builder';
import type {
  ConnectionRecord,
  MissRecord,
  OperationRecord,
  StatementRecord,
  TransactionRecord,
} from './database';
import type { FindingRecord } from './finding';
import type { LateCallRecord } from './late-call';
import type { RawPageRecord, ReadRecord } from './read';
import type { CutSaveRecord, StaleSaveRecord } from './save';
import type { PlanRecord } from './plan';
import type { SchemaPlanRecord } from './schema-plan';

/** So work is reported at most a tenth of its limit late. */
export const CHECKS_PER_LIMIT = 10;

/** All that a DataSource has begun and not ended, in no order. */
export interface OpenWork {
  readonly now: number;
  /** When it is told next. A listener may make that sooner. */
  nextAt: number;
  readonly statements: readonly StatementRecord[];
  /** Those that are out, and those that are being waited for. */
  readonly connections: readonly ConnectionRecord[];
  readonly transactions: readonly TransactionRecord[];
}

/** What a listener can be told, and the record that comes with it. */
export interface Events extends BuilderEvents {
  statementStarted: StatementRecord;
  statementEnded: StatementRecord;
  readEnded: ReadRecord;
  rawPageEnded: RawPageRecord;
  staleEntitySaved: StaleSaveRecord;
  cutListSaved: CutSaveRecord;
  missed: MissRecord;
  transactionStarted: TransactionRecord;
  transactionEnded: TransactionRecord;
  /** Told before each statement of the call. */
  calledLate: LateCallRecord;
  schemaPlanned: SchemaPlanRecord;
  connectionAcquired: ConnectionRecord;
  connectionFailed: ConnectionRecord;
  connectionReleased: ConnectionRecord;
  /** Told again and again, while any of it has been open for `overdueAfterMs / CHECKS_PER_LIMIT`. */
  stillOpen: OpenWork;
  /** A unit is no longer open. A listener hears at least of those of whose statements it was told. */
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
  /** The [traits](traits.ts) of the statements and connections that it is told of. Default `ANY`. */
  readonly wants?: number;
  /** What it takes for `SLOW`. */
  readonly slowMs?: number;
  /** The shortest time for which it reports open work, if it listens for `stillOpen`. */
  readonly overdueAfterMs?: number;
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
  /** The traits of the statements that it is asked about. */
  readonly wants: number;
  /** Whether there is an SDK to take spans. */
  readonly isActive: boolean;
  /** Which calls `startOperation` is asked about. */
  readonly operations: 'writes' | 'all' | 'none';
  /** False if a span under this parent is sure not to be recorded. */
  mayRecord(parent: Context): boolean;
  startStatement(statement: StatementRecord, parent: Context): Trace | undefined;
  startOperation(operation: OperationRecord, parent: Context): Trace | undefined;
  startTransaction(transaction: TransactionRecord, parent: Context): Trace | undefined;
  /** The SQL to send. The statement's `traceContext` is set by now. */
  sqlToSend(statement: StatementRecord): string;
}
