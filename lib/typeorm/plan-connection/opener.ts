import type { PoolState } from '../../records/database';
import type { Driver } from '../internals';

/** A pool's state, and the driver's object for it. */
export type Pool = PoolState & { readonly handle: object };

/** A connection in the driver's own terms. It may still be connecting. */
export interface DriverConnection {
  query(sql: string, parameters: unknown): Promise<readonly object[]> | readonly object[];
  /** Closes it after the running statement, and resolves once the server has let go of it. */
  end?(): Promise<unknown>;
  /** Closes it at once. The server may take a while to notice. */
  cut?(): void;
}

/** What it takes to keep a connection of ours from filling a place that a pool will need. */
export interface LimitFacts {
  /** The method by which a pool is asked for a connection. */
  readonly acquire: string;
  /** Whether one of the pool's connections is still being opened. */
  isGrowing(pool: object): boolean;
  /** How many more connections the server would now take from this user. */
  freePlaces(numberOf: (sql: string, column: string) => Promise<number>): Promise<number>;
  /** Whether the server refused a connection for having too many. */
  isRefusal(error: NodeJS.ErrnoException): boolean;
}

/** How one family of drivers gets a connection for a plan. */
export interface Opener {
  /** Connects with the settings of a pool's `handle`, or shares the driver's only connection. */
  open(source: object, driver: Driver): DriverConnection;
  /** Undefined where there is no server. */
  readonly limits?: LimitFacts;
}

/** A connection that breaks emits an error, which ends the process if nobody listens. Its query fails too. */
export function ignore(): void {}

/** With the prototype, and with the password that a driver has made hard to list. */
export function copyOf<Settings extends { stream?: unknown }>(
  settings: Settings,
  changes: object,
): Settings {
  if (settings.stream && typeof settings.stream !== 'function') {
    throw new TypeError('the "stream" option is one socket, and not a function that opens more');
  }
  return Object.create(Object.getPrototypeOf(settings) as object, {
    ...Object.getOwnPropertyDescriptors(settings),
    ...Object.getOwnPropertyDescriptors(changes),
  }) as Settings;
}
