import type { EventEmitter } from 'node:events';
import { ignoreError, type DriverLoan } from './driver-loan';

type Callback<Result> = (error: Error | null, result: Result) => void;

interface Connection extends EventEmitter {
  readonly stream?: { destroy(): void };
  query(options: object, values: unknown, callback: Callback<unknown>): void;
  release(): void;
  destroy(): void;
}

function loanOf(connection: Connection): DriverLoan {
  connection.on('error', ignoreError);
  return {
    query: (sql, values) =>
      new Promise((resolve, reject) =>
        connection.query({ sql, rowsAsArray: false, nestTables: false }, values, (error, rows) =>
          error ? reject(error) : resolve(Array.isArray(rows) ? (rows as object[]) : []),
        ),
      ),
    release: () => connection.off('error', ignoreError).release(),
    discard() {
      connection.destroy();
      // That closes only our half of the socket, and a server that waits for a lock keeps its own open.
      connection.stream?.destroy();
    },
  };
}

export function borrowFromMysql(source: object): Promise<DriverLoan> {
  const pool = source as { getConnection(callback: Callback<Connection>): void };
  return new Promise((resolve, reject) =>
    pool.getConnection((error, connection) =>
      error ? reject(error) : resolve(loanOf(connection)),
    ),
  );
}
