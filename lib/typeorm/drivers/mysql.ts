import type { Credentials } from '../internals';
import { borrowFromMysql } from '../spare/mysql';
import type { DriverFacts } from './driver-facts';

/** mysql2 has no public view of a pool. */
interface Pool {
  readonly _allConnections: { readonly length: number };
  readonly _freeConnections: { readonly length: number };
  readonly _connectionQueue: { readonly length: number };
  readonly config: { readonly connectionLimit: number; readonly connectionConfig: Credentials };
}

interface PoolOwner {
  readonly pool?: Pool;
  readonly poolCluster?: { readonly _nodes: Record<string, { readonly pool: Pool }> };
}

function credentialsIn({ host, port, socketPath, database }: Credentials = {}): Credentials {
  return { host, port, socketPath, database };
}

function isResultHeader(value: unknown): boolean {
  return (value as object | undefined)?.constructor?.name === 'ResultSetHeader';
}

/** The drivers that run on `mysql2`. */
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
  pools(driver) {
    const { pool, poolCluster } = driver as PoolOwner;
    const pools = pool ? [pool] : Object.values(poolCluster?._nodes ?? {}).map((node) => node.pool);
    return pools.map((handle) => ({
      handle,
      credentials: credentialsIn(handle.config.connectionConfig),
      idle: handle._freeConnections.length,
      used: handle._allConnections.length - handle._freeConnections.length,
      pending: handle._connectionQueue.length,
      max: handle.config.connectionLimit || undefined,
    }));
  },
  borrow: borrowFromMysql,
  isTimeout: ({ code }) => code === 'ETIMEDOUT',
};
