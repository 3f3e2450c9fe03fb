// SQLite has one connection, which stays the application's. Parameters are bound as TypeORM binds them.
import { ignore, type DriverConnection, type Opener } from './opener';

interface Sqlite3 {
  exec(sql: string, done: () => void): void;
  serialize(schedule: () => void): void;
  all(sql: string, values: unknown, done: (error: Error | null, rows: object[]) => void): void;
}

interface BetterSqlite3 {
  prepare(sql: string): { all(...values: unknown[]): object[] };
}

interface Sqljs {
  prepare(sql: string): {
    bind(values: unknown[]): void;
    step(): boolean;
    getAsObject(): object;
    free(): void;
  };
}

function sharing<Connection>(
  query: (
    connection: Connection,
    sql: string,
    values: unknown[],
  ) => ReturnType<DriverConnection['query']>,
): Opener {
  return {
    open: (source) => ({
      query: (sql, values = []) => query(source as Connection, sql, values as unknown[]),
    }),
  };
}

/**
 * sqlite3 runs statements side by side, and `DROP TABLE` or `VACUUM` fails beside any other. It runs a
 * serialised one alone only if that had to queue, which the empty `exec` sees to.
 */
export const shareSqlite3 = sharing<Sqlite3>(
  (connection, sql, values) =>
    new Promise((resolve, reject) =>
      connection.serialize(() => {
        connection.exec('', ignore);
        connection.all(sql, values, (error, rows) => (error ? reject(error) : resolve(rows)));
      }),
    ),
);

export const shareBetterSqlite3 = sharing<BetterSqlite3>((connection, sql, values) =>
  connection.prepare(sql).all(...values.map((each) => (typeof each === 'boolean' ? +each : each))),
);

export const shareSqljs = sharing<Sqljs>((connection, sql, values) => {
  const prepared = connection.prepare(sql);
  try {
    prepared.bind(values.map((each) => each ?? null));
    const rows = [];
    while (prepared.step()) rows.push(prepared.getAsObject());
    return rows;
  } finally {
    prepared.free();
  }
});
