import type { Credentials, Driver, QueryResult, Runner } from '../internals';
import type { DriverLoan } from '../spare/driver-loan';

/** One pool at this moment, and where it connects to. */
export interface PoolFacts {
  /** The driver's own object. */
  readonly handle: object;
  readonly credentials: Credentials;
  readonly idle: number;
  readonly used: number;
  readonly pending: number;
  readonly max: number | undefined;
}

/** All that differs between families of drivers. A fact that is left out is unknown. */
export interface DriverFacts {
  /** The `db.system.name` of each of the family's DataSource types. */
  readonly systems: Readonly<Record<string, string>>;
  readonly defaultPort?: number;
  /** Whether `db.namespace` is `database|schema`. */
  readonly hasSchemas?: boolean;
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
  isRefusedCommit?(sql: string, rawResults: unknown): boolean;
  /** Where a connection of the driver's really goes. */
  credentialsOf?(connection: unknown): Credentials;
  /** Takes the events that belong to no request out of the one in which the connection was opened. */
  detachEvents?(connection: object): void;
  pools?(driver: Driver): PoolFacts[];
  /** Takes a connection from a pool's `handle`, or shares the driver's only one. */
  readonly borrow?: (source: object) => Promise<DriverLoan>;
  /** Whether `connect()` failed because it took too long. */
  isTimeout?(error: Partial<NodeJS.ErrnoException>): boolean;
}
