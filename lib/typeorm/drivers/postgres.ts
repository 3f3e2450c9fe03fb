import type { EventEmitter } from 'node:events';
import { runDetached } from '../../context/ambient';
import type { Credentials, Runner } from '../internals';
import { pgOpener } from '../plan-connection/postgres';
import type { DriverFacts } from './driver-facts';

interface Pool {
  readonly totalCount?: number;
  readonly idleCount?: number;
  readonly waitingCount?: number;
  readonly options?: Credentials & { readonly max?: number; readonly connectionString?: string };
  readonly _clients?: readonly Credentials[];
}

interface Result {
  readonly command?: string;
  readonly rows?: readonly unknown[];
  readonly rowCount?: number | null;
}

function credentialsOf(client: unknown = {}): Credentials {
  const { host, port, database } = client as Credentials;
  return { host, port, database };
}

const detached = new WeakSet<object>();

/** What `LISTEN` hears comes from the socket, in the context of whichever request once opened it. */
function detachEvents(connection: object): void {
  if (detached.has(connection) || !('emit' in connection)) return;
  detached.add(connection);
  const client = connection as EventEmitter;
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is called on the client
  const { emit } = client;
  client.emit = (...args): boolean =>
    args[0] === 'notification'
      ? runDetached(() => emit.apply(client, args))
      : emit.apply(client, args);
}

export const postgres: DriverFacts = {
  systems: { postgres: 'postgresql' },
  defaultPort: 5432,
  namespaceOf: (database, options, driver) =>
    database === undefined ? [] : [database, options.schema ?? driver.schema],
  isPooled: true,
  hasStructuredResult: true,
  resultOfEvent(rawResults) {
    const { rows, rowCount } = (rawResults ?? {}) as Result;
    return { raw: rows, records: rows, affected: rowCount };
  },
  // After an error inside a transaction, COMMIT succeeds and rolls back.
  isRefusedCommit: (sql, rawResults) =>
    (rawResults as Result | undefined)?.command === 'ROLLBACK' && /^\s*(?:COMMIT|END)/i.test(sql),
  credentialsOf,
  detachEvents,
  pools(driver) {
    const { master, slaves = [] } = driver as { master?: Pool; slaves?: Pool[] };
    return (master ? [master, ...slaves] : []).map((pool) => ({
      handle: pool,
      // A client has the settings that came from `PGHOST` and the like too.
      credentials: pool._clients?.[0]
        ? credentialsOf(pool._clients[0])
        : { ...credentialsOf(pool.options), url: pool.options?.connectionString },
      idle: Number(pool.idleCount),
      used: Number(pool.totalCount) - Number(pool.idleCount),
      pending: Number(pool.waitingCount),
      max: pool.options?.max,
    }));
  },
  opener: pgOpener,
  // pg-pool's own two timeouts have no code.
  isTimeout: ({ code, message }) => code === 'ETIMEDOUT' || /\btimeout\b/.test(message ?? ''),
};

interface RetryingRunner extends Runner {
  readonly transactionRetries?: number;
  /** What the open transaction has run. */
  readonly queries?: readonly { readonly query: string }[];
}

const RESTART = 'ROLLBACK TO SAVEPOINT cockroach_restart';

/** It runs on `pg` too. TypeORM answers its error 40001 by running the transaction's statements again. */
export const cockroach: DriverFacts = {
  ...postgres,
  systems: { cockroachdb: 'cockroachdb' },
  // TypeORM shows the error itself to nobody, and retries after no other.
  causeOfRetry: ({ transactionRetries }: RetryingRunner, sql) =>
    sql === RESTART && transactionRetries
      ? Object.assign(new Error('restart transaction'), { code: '40001', severity: 'ERROR' })
      : undefined,
  isReplayed: ({ queries = [] }: RetryingRunner, sql) =>
    sql === RESTART || queries.some(({ query }) => query === sql),
};
