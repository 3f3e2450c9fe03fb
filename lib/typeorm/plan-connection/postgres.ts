import type { EventEmitter } from 'node:events';
import { copyOf, ignore, type DriverConnection, type Opener } from './opener';

interface Client extends EventEmitter {
  readonly _connected?: boolean;
  /** pg-native has none. */
  readonly connection?: { readonly stream: { destroy(): void; unref?(): void } };
  connect(): Promise<unknown>;
  query(config: object): Promise<{ rows?: object[] }>;
  end(): Promise<void>;
}

interface Pool {
  readonly Client: new (options: object) => Client;
  readonly options: { readonly stream?: unknown; onConnect?(client: Client): unknown };
  readonly _clients: readonly Client[];
}

/** pg-native takes these for a client only, and not for one query. */
const AS_TEXT = { types: { getTypeParser: () => String }, binary: false };

/** Another role's `backend_type` is hidden. A limit of -1 is none, and `least` passes over a null. */
const FREE_PLACES = `
  WITH open AS (
    SELECT datid, usesysid FROM pg_stat_activity
    WHERE datid IS NOT NULL AND coalesce(backend_type, 'client backend') = 'client backend')
  SELECT least(
    current_setting('max_connections')::int - (SELECT count(*) FROM open) - (
      SELECT coalesce(sum(setting::int), 0) FROM pg_settings
      WHERE name IN ('superuser_reserved_connections', 'reserved_connections') AND NOT rolsuper),
    nullif(rolconnlimit, -1) - (SELECT count(*) FROM open WHERE usesysid = r.oid HAVING NOT rolsuper),
    nullif(datconnlimit, -1) - (SELECT count(*) FROM open WHERE datid = d.oid HAVING NOT rolsuper)
  ) AS free
  FROM pg_roles r, pg_database d WHERE rolname = session_user AND datname = current_database()`;

function open(source: object): DriverConnection {
  const { Client, options } = source as Pool;
  const client = new Client(copyOf(options, AS_TEXT)).on('error', ignore);
  const connected = client.connect();
  client.connection?.stream.unref?.();
  const ready = connected.then(() => options.onConnect?.(client));
  ready.catch(ignore);
  return {
    async query(text, values) {
      await ready;
      // The extended protocol, which goes with values, refuses a second statement.
      const queryMode = values === undefined ? undefined : 'extended';
      return (await client.query({ text, values, queryMode })).rows ?? [];
    },
    async end() {
      if (!client._connected) return;
      // PgBouncer gives up a server's connection whose client leaves in a transaction.
      await client.query({ text: 'ROLLBACK' });
      await client.end();
    },
    cut() {
      if (client.connection) client.connection.stream.destroy();
      // libpq connects on another thread, and must be left alone until then.
      else connected.then(() => client.end()).catch(ignore);
    },
  };
}

/** For `pg` and `pg-native`. */
export const pgOpener: Opener = {
  open,
  limits: {
    acquire: 'connect',
    isGrowing: (pool) => (pool as Pool)._clients.some((client) => !client._connected),
    freePlaces: (numberOf) => numberOf(FREE_PLACES, 'free'),
    // pg-native gives a failure to connect no code.
    isRefusal: ({ code, message }) =>
      code === '53300' || /too many (?:connections|clients)|connection slots/.test(message),
  },
};
