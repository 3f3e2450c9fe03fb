import type { PoolState } from '../../records/database';
import type { ConnectionOptions, Credentials, Driver, QueryResult, Runner } from '../internals';
import type { Opener } from '../plan-connection/opener';

/** One pool at this moment, and where it connects to. */
interface PoolFacts extends Omit<PoolState, 'server'> {
  /** The driver's own object. */
  readonly handle: object;
  readonly credentials: Credentials;
}

/** All that differs between families of drivers. A fact that is left out, or throws, is unknown. */
export interface DriverFacts {
  /** The `db.system.name` of each of the family's DataSource types. */
  readonly systems: Readonly<Record<string, string>>;
  readonly defaultPort?: number;
  /** The parts of `db.namespace`, the most general first, where it is more than the database. */
  namespaceOf?(
    database: string | undefined,
    options: ConnectionOptions,
    driver: Driver,
  ): unknown[] | undefined;
  /** Whether every request gets the same runner, so that its `release()` means nothing. */
  readonly sharesRunner?: boolean;
  /** Whether a runner's `connect()` borrows a connection from a pool until `release()`. */
  readonly isPooled?: boolean;
  /** Whether the structured result's `raw` is known to be exactly the plain result. */
  readonly hasStructuredResult?: boolean;
  /** The rows that a statement returned. */
  returnedRows?(result: QueryResult): number | undefined;
  /** The rows that a statement wrote, if it is a write. */
  affectedRows?(result: QueryResult, sql: string): number | undefined;
  /** The result, from the `rawResults` of an `afterQuery` event. */
  resultOfEvent?(rawResults: unknown): QueryResult;
  /** Calls `failed` if the statement that is starting fails, where no `afterQuery` event would. */
  watchForSilentFailure?(runner: Runner, failed: (error: unknown) => void): void;
  /** Whether the server answered this statement by rolling back. */
  readonly isRefusedCommit?: (sql: string, rawResults: unknown) => boolean;
  /** The database's answer to the running statement, if TypeORM sends this SQL to retry after it. */
  causeOfRetry?(runner: Runner, sql: string): Error | undefined;
  /** Whether this SQL is among what a retry of the runner's transaction sends. */
  isReplayed?(runner: Runner, sql: string): boolean;
  /** Calls back if the connection breaks, where a stream on it is not told. Returns how to stop. */
  watchForLoss?(connection: unknown, lost: (error: unknown) => void): (() => void) | undefined;
  /** Where a connection of the driver's really goes. */
  credentialsOf?(connection: unknown): Credentials | undefined;
  /** Takes the events that belong to no request out of the one in which the connection was opened. */
  detachEvents?(connection: object): void;
  pools?(driver: Driver): PoolFacts[] | undefined;
  readonly opener?: Opener;
  /**
   * Whether the database wrote this error, though TypeORM has put no `QueryFailedError` around it.
   *
   * @param isOfStatement False for a commit, which a subscriber of the application's can fail too.
   */
  isUnwrappedError?(error: unknown, isOfStatement: boolean): boolean;
  /** Whether `connect()` failed because it took too long. */
  isTimeout?(error: Partial<NodeJS.ErrnoException>): boolean;
}
