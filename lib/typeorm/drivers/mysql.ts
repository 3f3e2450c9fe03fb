import { errorMonitor, type EventEmitter } from 'node:events';
import type { Credentials } from '../internals';
import { mysqlOpener } from '../plan-connection/mysql';
import type { DriverFacts } from './driver-facts';

/** Neither package has a public view of a pool. */
interface Pool {
  readonly _allConnections?: { readonly length: number };
  readonly _freeConnections?: { readonly length: number };
  readonly _connectionQueue?: { readonly length: number };
  readonly config?: { readonly connectionLimit?: number; readonly connectionConfig?: Credentials };
}

interface PoolOwner {
  readonly pool?: Pool;
  readonly poolCluster?: { readonly _nodes: Record<string, { readonly pool: Pool }> };
}

function credentialsIn({ host, port, socketPath, database }: Credentials = {}): Credentials {
  return { host, port, socketPath, database };
}

function isResultHeader(value: unknown): boolean {
  const name = (value as object | undefined)?.constructor?.name;
  return name === 'ResultSetHeader' || name === 'OkPacket';
}

/** mysql2 tells only the connection of its loss, and of a `destroy()` not even that. */
function watchForLoss(given: unknown, lost: (error: unknown) => void): () => void {
  const connection = given as EventEmitter & { stream?: EventEmitter; _socket?: EventEmitter };
  const socket = connection.stream ?? connection._socket;
  const closed = (): void =>
    lost(Object.assign(new Error('Connection lost'), { code: 'PROTOCOL_CONNECTION_LOST' }));
  connection.on(errorMonitor, lost);
  socket?.on('close', closed);
  return () => {
    connection.off(errorMonitor, lost);
    socket?.off('close', closed);
  };
}

/** The drivers that run on `mysql2` or on `mysql`. */
export const mysql: DriverFacts = {
  systems: { mysql: 'mysql', mariadb: 'mariadb' },
  defaultPort: 3306,
  isPooled: true,
  hasStructuredResult: true,
  // A procedure, or several statements in one string, give a list of results instead of rows.
  returnedRows: ({ raw }) =>
    Array.isArray(raw) && !Array.isArray(raw[0]) && !isResultHeader(raw[0])
      ? raw.length
      : undefined,
  resultOfEvent: (raw) => ({
    raw,
    affected: (raw as { affectedRows?: number } | undefined)?.affectedRows,
  }),
  credentialsOf: (connection) => credentialsIn((connection as { config?: Credentials }).config),
  watchForLoss,
  pools(driver) {
    const { pool, poolCluster } = driver as PoolOwner;
    const pools = pool ? [pool] : Object.values(poolCluster?._nodes ?? {}).map((node) => node.pool);
    return pools.map((handle) => ({
      handle,
      credentials: credentialsIn(handle.config?.connectionConfig),
      idle: Number(handle._freeConnections?.length),
      used: Number(handle._allConnections?.length) - Number(handle._freeConnections?.length),
      pending: Number(handle._connectionQueue?.length),
      max: handle.config?.connectionLimit || undefined,
    }));
  },
  opener: mysqlOpener,
  // The second is how `mysql` ends a handshake or a ping that outlasts `acquireTimeout`.
  isTimeout: ({ code }) => code === 'ETIMEDOUT' || code === 'PROTOCOL_SEQUENCE_TIMEOUT',
};
