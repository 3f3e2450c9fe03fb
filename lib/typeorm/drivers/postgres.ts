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
function detachEvents(client: { connection?: EventEmitter; native?: EventEmitter }): void {
  // The client passes these on from its connection, or from pg-native's.
  const source = client.connection ?? client.native;
  if (source === undefined || detached.has(source)) return;
  detached.add(source);
  for (const passOn of source.listeners('notification') as ((message: unknown) => void)[]) {
    source.off('notification', passOn);
    source.on('notification', (message) => runDetached(() => passOn(message)));
  }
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
