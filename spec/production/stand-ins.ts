// The clients of the databases whose servers cannot run in the specs, as far as TypeORM uses them.
// Each answers a read of `things` with two rows, and a write with a count of five.
import { EventEmitter } from 'node:events';

const ROWS = [{ Thing_id: 1 }, { Thing_id: 2 }];
const SERVER = { db_name: 'ORCL', database: 'shop', version: '23.1', current_schema: 'public' };

const isRead = (sql: string) => sql.startsWith('SELECT');
const rowsOf = (sql: string) => (sql.includes('things') ? ROWS : [SERVER]).map((r) => ({ ...r }));
const later = (callback, ...args) => void setImmediate(callback, ...args);

/** @param refuses Gives the code of the error that a statement gets. */
export function cockroach(refuses: (sql: string) => string | undefined = () => undefined) {
  const clients: EventEmitter[] = [];
  class Client extends EventEmitter {
    query(sql, _, done) {
      const code = refuses(sql);
      if (code) return later(done, Object.assign(new Error('restart transaction'), { code }));
      const rows = isRead(sql) ? rowsOf(sql) : [];
      later(done, null, {
        command: sql.split(' ')[0],
        rows,
        rowCount: isRead(sql) ? rows.length : 5,
      });
    }
  }
  class Pool extends EventEmitter {
    connect(done) {
      clients.push(new Client());
      later(done, null, clients.at(-1), () => {});
    }
    end = (done) => later(done);
  }
  return { options: { type: 'cockroachdb', database: 'shop', driver: { Pool } }, clients };
}

/** Like typeorm-aurora-data-api-driver, it logs the SQL with its own placeholders, and no runner. */
export function aurora(type: 'aurora-mysql' | 'aurora-postgres') {
  class DataApi {
    constructor(...args) {
      this.log = args[4];
    }
    log;
    async query(sql, parameters) {
      this.log(sql.replace(/\?|\$\d/g, ':param_0'), parameters);
      await new Promise(setImmediate);
      if (!isRead(sql)) return { numberOfRecordsUpdated: 5 };
      const rows = rowsOf(sql);
      return Object.assign(rows, { records: rows });
    }
    preparePersistentValue = (value) => value;
    prepareHydratedValue = (value) => value;
    async startTransaction() {}
    async commitTransaction() {}
  }
  return { type, database: 'shop', driver: type === 'aurora-mysql' ? DataApi : { pg: DataApi } };
}

export function spanner() {
  const run = async ({ sql }) =>
    isRead(sql) ? [rowsOf(sql), undefined, {}] : [[], { rowCountExact: '5' }, {}];
  const nothing = async () => {};
  const transaction = async () => ({ run, begin: nothing, commit: nothing, end: nothing });
  const createSession = async () => [{ transaction, delete: nothing }];
  class Spanner {
    instance = () => ({ database: () => ({ run, createSession, close: nothing }) });
  }
  const ids = { projectId: 'acme', instanceId: 'eu', databaseId: 'shop' };
  return { type: 'spanner', ...ids, driver: { Spanner } };
}

export function hana() {
  const connection = {
    exec: (sql, ...rest) => later(rest.at(-1), null, isRead(sql) ? rowsOf(sql) : 5),
    disconnect: later,
  };
  const pool = { getConnection: (done) => later(done, null, connection), clear: later };
  return { type: 'sap', host: 'db', database: 'shop', driver: { createPool: () => pool } };
}

export function oracle() {
  const connection = {
    execute: async (sql) => (isRead(sql) ? { rows: rowsOf(sql) } : { rowsAffected: 5 }),
    close: async () => {},
  };
  const pool = { getConnection: (done) => later(done, null, connection), close: later };
  const driver = { createPool: (_, done) => later(done, null, pool) };
  return { type: 'oracle', host: 'db', serviceName: 'orders', driver };
}

export function sqlServer() {
  class ConnectionPool extends EventEmitter {
    connect(done) {
      later(done);
      return this;
    }
    close = later;
  }
  class Request {
    input() {}
    query(sql, done) {
      const read = { recordset: rowsOf(sql), rowsAffected: [2] };
      const result = isRead(sql) ? read : { rowsAffected: [5] };
      // TypeORM 1.x takes the promise.
      return done ? later(done, null, result) : Promise.resolve(result);
    }
  }
  const driver = { ConnectionPool, Request };
  return { type: 'mssql', host: 'db', database: 'shop', options: { instanceName: 'EU' }, driver };
}
