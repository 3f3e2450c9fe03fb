import type { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import type { Driver } from '../internals';
import { copyOf, ignore, type DriverConnection, type Opener } from './opener';

type Callback = (error: Error | null, result?: unknown) => void;

interface Connection extends EventEmitter {
  readonly config: object;
  /** These two are mysql2's, and the next two those of `mysql`. */
  readonly authorized?: boolean;
  readonly stream?: Socket;
  readonly state?: string;
  readonly _socket?: Socket;
  connect(callback: Callback): void;
  query(sql: string, values: unknown, callback: Callback): void;
  end(callback: Callback): void;
  destroy(): void;
}

interface Pool {
  readonly config: { readonly connectionConfig: { readonly stream?: unknown } };
  readonly _allConnections: Connection[] | { toArray(): Connection[] };
}

interface Package {
  /** Only mysql2 has it. */
  readonly Connection?: new (options: { config: object }) => Connection;
  createConnection(options: object): Connection;
}

const OWN_SETTINGS = { pool: undefined, typeCast: true, rowsAsArray: false, nestTables: false };

/** Too many connections for the server, for any one user, and for this account. */
const REFUSALS: unknown[] = [1040, 1203, 1226];

const OPEN = `SHOW GLOBAL STATUS LIKE 'Threads_connected'`;

/** The session's `max_user_connections` is the account's own limit, if it has one. 0 is none. */
const freePlaces = (open: number): string => `
  SELECT LEAST(
    CAST(@@max_connections AS SIGNED) - ${open},
    COALESCE(CAST(NULLIF(@@max_user_connections, 0) AS SIGNED) - COUNT(*), @@max_connections)
  ) AS free
  FROM information_schema.PROCESSLIST WHERE USER = SUBSTRING_INDEX(USER(), '@', 1)`;

const isConnected = ({ authorized, state }: Connection): boolean =>
  authorized ?? state === 'authenticated';

/** `createConnection` reads a pool's settings as options, and loses the flags among them. */
function create(mysql: Package, config: object): Connection {
  if (mysql.Connection) return new mysql.Connection({ config });
  const connection = mysql.createConnection(config);
  Object.assign(connection.config, config);
  return connection;
}

function open(source: object, driver: Driver): DriverConnection {
  const config = copyOf((source as Pool).config.connectionConfig, OWN_SETTINGS);
  const connection = create((driver as { mysql: Package }).mysql, config).on('error', ignore);
  const ready = new Promise<void>((resolve, reject) =>
    connection.connect((error) => (error ? reject(error) : resolve())),
  );
  ready.catch(ignore);
  // TLS replaces it.
  const socket = (): Socket | undefined => connection.stream ?? connection._socket;
  socket()?.unref?.();
  return {
    async query(sql, values) {
      await ready;
      return new Promise((resolve, reject) =>
        connection.query(sql, values, (error, rows) =>
          error ? reject(error) : resolve(Array.isArray(rows) ? (rows as object[]) : []),
        ),
      );
    },
    async end() {
      if (!isConnected(connection) || socket()?.destroyed) return;
      connection.end(ignore);
      await new Promise((resolve) => socket()?.once('close', resolve));
    },
    cut() {
      connection.destroy();
      // mysql2 closes only our half, and a server that waits for a lock keeps its own open.
      socket()?.destroy();
    },
  };
}

/** For `mysql2` and `mysql`. */
export const mysqlOpener: Opener = {
  open,
  limits: {
    acquire: 'getConnection',
    isGrowing(pool) {
      const all = (pool as Pool)._allConnections;
      return !(Array.isArray(all) ? all : all.toArray()).every(isConnected);
    },
    freePlaces: async (numberOf) => numberOf(freePlaces(await numberOf(OPEN, 'Value')), 'free'),
    isRefusal: ({ errno }) => REFUSALS.includes(errno),
  },
};
