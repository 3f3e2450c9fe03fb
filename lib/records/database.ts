// What the outputs see of TypeORM. Times are `performance.now()` values.
import type { Context } from '@opentelemetry/api';
import type { EntityMetadata } from 'typeorm';
import type { Failure } from '../runtime/when-settled';
import type { SqlReading } from '../sql/read-sql';
import type { Scope } from '../context/scope';
import type { ReadShape } from './read-shape';
import type { WriteRecord } from './write';

/** The database on one server. Equal servers are the same object. */
export interface Server {
  readonly address: string | undefined;
  readonly port: number | undefined;
  readonly namespace: string | undefined;
}

/** The state of one connection pool at this moment. A count that the driver does not tell is `NaN`. */
export interface PoolState {
  readonly server: Server;
  readonly idle: number;
  readonly used: number;
  readonly pending: number;
  /** Undefined if there is no limit. */
  readonly max: number | undefined;
}

/** Each column as text, whatever the application has told its driver to make of it. */
export type Row = Readonly<Record<string, string | undefined>>;

/** A connection on which statements pass TypeORM by and give no record. */
export interface PlanConnection {
  query(sql: string, parameters?: unknown): Promise<Row[]>;
}

export interface PlanLimits {
  readonly timeoutMs: number;
  /** Whether somebody waits for the result, so that the process has to stay alive. */
  readonly isAwaited: boolean;
}

/** Gives a plan its connection: a new one outside the pool, or on SQLite the only one. */
export interface Connector {
  /** False while the DataSource is not initialised, and from the moment `destroy()` is called. */
  readonly isOpen: boolean;
  /** Whether the application has set its search path, role or database, which a new connection lacks. */
  readonly hasChangedNames: boolean;
  /** To be called only while it is open, and one at a time. Settles once the connection is closed. */
  use(
    server: Server,
    limits: PlanLimits,
    work: (connection: PlanConnection) => Promise<void>,
  ): Promise<void>;
}

/** What one DataSource connects to. */
export interface DatabaseRecord {
  /** A `db.system.name` value. */
  readonly system: string;
  /** The connection's passwords. */
  readonly secrets: readonly string[];
  /** The only server, or the one that takes the writes. */
  readonly primary: Server;
  /** Whether any of its statements has been a part of a request or a job. */
  readonly hasServedUnit: boolean;
  /** Empty where the driver has no pool, or the DataSource is not initialised. */
  pools(): PoolState[];
  entityOfTable(table: string): EntityMetadata | undefined;
  /** Whether decorators describe the entity, and not an `EntitySchema`. */
  isDecorated(entity: EntityMetadata): boolean;
  /** The name that TypeORM would give an index. */
  indexName(table: string, columns: readonly string[]): string;
  /** Undefined where the package does not know how to get a plan from the driver. */
  readonly connector: Connector | undefined;
}

/** One call of the application's to TypeORM. It can run any number of statements. */
export interface CallRecord {
  readonly scope: Scope;
  /** The outermost method, such as `findOneBy`, `getMany` or `query`. */
  readonly method: string;
  /** Whether it is `save`, `insert`, `remove` or another of TypeORM's ways to write. */
  readonly isWrite: boolean;
  /** Whether it started during migrations or `synchronize`. */
  readonly isSchemaWork: boolean;
  /** The entity that it is about. Undefined for SQL that the application wrote. */
  readonly entity: EntityMetadata | undefined;
  /** Undefined unless it writes an entity. */
  readonly write: WriteRecord | undefined;
  /** The open transaction, on a pool of this DataSource, in whose callback the call was made. */
  readonly enclosing: TransactionRecord | undefined;
  /** The latest to start. */
  readonly lastStatement: StatementRecord | undefined;
  /** How a read of entities was asked for. It is known until the call's first statement has ended. */
  readShape(): ReadShape | undefined;
}

/** One statement. It holds values, so only what has passed through `Privacy` may leave. */
export interface StatementRecord {
  readonly call: CallRecord;
  /** 0 for the first statement of its call. The query cache's have -1, and are not counted. */
  readonly position: number;
  /** Whether TypeORM's query cache ran it, on its own table. */
  readonly isOfQueryCache: boolean;
  readonly database: DatabaseRecord;
  /** Under replication this is certain only once there is a connection. */
  readonly server: Server;
  /** What `server` was when its span was opened. */
  readonly expectedServer: Server | undefined;
  readonly isOnReplica: boolean;
  /** Stands for its query runner. All the statements of a migration run have the same. */
  readonly session: object;
  /** The outermost transaction that it runs in. */
  readonly transaction: TransactionRecord | undefined;
  readonly sql: string;
  readonly parameters: unknown;
  /** Computed when first asked for. */
  readonly reading: SqlReading;
  /** The entity whose table it works on, if TypeORM wrote it. */
  readonly entity: EntityMetadata | undefined;
  /** The context of its own span where there is one, and else that of its parent. */
  readonly traceContext: Context;
  readonly startedAt: number;
  readonly isEnded: boolean;
  /** Pool wait included. This and all that follow are set when it ends. */
  readonly durationMs: number;
  readonly poolWaitMs: number | undefined;
  /** How long the event loop had been idle by then, since the process began. */
  readonly loopIdleMs: number;
  /** The duration less the pool wait. */
  readonly ownMs: number;
  readonly rowsReturned: number | undefined;
  /** The driver's rows. They are there only while the listeners are told of its end. */
  readonly result: readonly unknown[] | undefined;
  readonly rowsAffected: number | undefined;
  /** Whichever of the two it has. */
  readonly rows: number | undefined;
  readonly failure: Failure | undefined;
}

/** What an operation does to its entity. `save` is several kinds of write, or none. */
export type OperationKind = WriteKind | 'save' | 'find';

export type WriteKind = 'insert' | 'update' | 'remove' | 'softRemove' | 'recover';

export interface EntityCounts {
  inserted: number;
  updated: number;
  removed: number;
}

/** A call that gets a span around its statements. */
export interface OperationRecord {
  readonly call: CallRecord;
  readonly database: DatabaseRecord;
  /** For a `save`, this is known only at the end. */
  readonly kind: OperationKind;
  /** The entity's name, or the table's where there is no entity. */
  readonly target: string | undefined;
  readonly startedAt: number;
  /** This and all that follow are set when it ends. */
  readonly endedAt: number;
  /** Undefined if it failed, or if TypeORM did not tell. */
  readonly counts: Readonly<EntityCounts> | undefined;
  readonly failure: Failure | undefined;
}

/** An `...OrFail` read that found nothing. */
export interface MissRecord {
  readonly call: CallRecord;
  readonly entity: string | undefined;
  /** The call's last statement, but for the query cache's own. None if the cache answered. */
  readonly statement: StatementRecord | undefined;
  readonly traceContext: Context;
  readonly durationMs: number;
  readonly failure: Failure;
}

export type TransactionOutcome = 'commit' | 'rollback' | 'abandoned';

/** A transaction, or a savepoint inside one. */
export interface TransactionRecord {
  readonly scope: Scope;
  readonly database: DatabaseRecord;
  readonly isSavepoint: boolean;
  /** Whether the application asked for it, as opposed to the one that `save` opens for itself. */
  readonly isExplicit: boolean;
  readonly isolation: string | undefined;
  /** Whether it holds a connection of a pool, which has a `ConnectionRecord` of its own. */
  readonly isPooled: boolean;
  readonly traceContext: Context;
  readonly startedAt: number;
  /** This and all that follow are set when it ends. */
  readonly endedAt: number;
  readonly outcome: TransactionOutcome | undefined;
  readonly failure: Failure | undefined;
}

/** One loan of a pool's connection to a query runner. */
export interface ConnectionRecord {
  readonly scope: Scope;
  readonly database: DatabaseRecord;
  readonly server: Server;
  /** The open transaction in whose callback it was asked for. */
  readonly enclosing: TransactionRecord | undefined;
  /** The outermost one that is open on it. */
  readonly transaction: TransactionRecord | undefined;
  /** Whether a statement is running on it. */
  readonly isBusy: boolean;
  /** Whether no call of TypeORM's is using it, so that it is the application's to release. */
  readonly isHandHeld: boolean;
  /** Whether a call of `connect()` asked for it, so that no statement tells of the wait. */
  readonly isExplicit: boolean;
  /** When it was asked for. */
  readonly startedAt: number;
  /** When it was acquired, or the attempt failed. Infinite until then. */
  readonly answeredAt: number;
  readonly releasedAt: number | undefined;
  readonly inTransaction: boolean;
  readonly failure: Failure | undefined;
  /** Whether the attempt failed because it took too long. */
  readonly isTimedOut: boolean;
  /** The path of the DataSource option that sets the size of its pool. */
  readonly sizeOption: string;
}
