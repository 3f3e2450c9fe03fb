import type { ConnectionOptions, Credentials } from './internals';

/** `Credentials` with its URL read into the other fields. */
export interface Endpoint {
  readonly address?: string;
  readonly port?: number;
  readonly database?: string;
  readonly passwords: readonly string[];
}

function text(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

function decode(part: string | undefined): string | undefined {
  try {
    return text(decodeURIComponent(part ?? ''));
  } catch {
    return part;
  }
}

function passwordIn(login: string): string | undefined {
  return login.includes(':') ? login.slice(login.indexOf(':') + 1) : undefined;
}

/** TypeORM ends the login at the last `@` of all, and the drivers at the last one before the path. */
function passwordsIn(afterScheme: string): string[] {
  const [authority = ''] = afterScheme.split(/[/?#]/);
  const inLogin = [afterScheme, authority].map((part) =>
    passwordIn(part.slice(0, Math.max(part.lastIndexOf('@'), 0))),
  );
  // Some drivers end the query at a `#`, and some do not.
  const query = afterScheme.slice(afterScheme.indexOf('?') + 1);
  const inQuery = [query, ...query.split('#', 1)].flatMap((each) =>
    new URLSearchParams(each).getAll('password'),
  );
  return [...inLogin, ...inLogin.map(decode), ...inQuery].flatMap((each) => each || []);
}

/** As lenient as TypeORM, which takes all before the last `@` for the user and the password. */
function readUrl(url: string): Endpoint {
  const rest = url.slice(url.indexOf('//') + 2);
  const passwords = passwordsIn(rest);
  // What follows an `@` in the query only looks like a host.
  const beforeQuery = /^[^?]*\/[^?]*(?=\?.*=)/.exec(rest)?.[0] ?? rest;
  const at = beforeQuery.lastIndexOf('@');
  if (/\?.*=/.test(rest.slice(0, Math.max(at, 0)))) return { passwords };
  const [place = '', search] = rest.slice(at + 1).split('?');
  const query = new URLSearchParams(search);
  // A part with `=` is a setting that has lost its `?`, and may be a password.
  const [, bracketed, host, port, database] =
    /^(?:\[([^\]]*)\]|([^:/=]*))(?::(\d+))?(?:\/(?:([^=]*)|.*))?$/.exec(place) ?? [];
  return {
    address: text(query.get('host')) ?? bracketed ?? decode(host),
    port: port === undefined ? undefined : Number(port),
    database: decode(database),
    passwords,
  };
}

export function endpointOf(credentials: Credentials): Endpoint {
  const url = text(credentials.url);
  const fromUrl: Endpoint = url === undefined ? { passwords: [] } : readUrl(url);
  const password = text(credentials.password);
  return {
    address: text(credentials.socketPath) ?? fromUrl.address ?? text(credentials.host),
    port: fromUrl.port ?? (Number(credentials.port) || undefined),
    database: fromUrl.database ?? text(credentials.database),
    passwords: password === undefined ? fromUrl.passwords : [password, ...fromUrl.passwords],
  };
}

/** Every password in a DataSource's options. */
export function passwordsOf(options: ConnectionOptions): string[] {
  const { extra = {}, replication } = options;
  const all = [
    options,
    extra,
    { url: extra?.connectionString },
    replication?.master,
    ...(replication?.slaves ?? []),
  ];
  return [...new Set(all.flatMap((credentials) => endpointOf(credentials ?? {}).passwords))];
}
