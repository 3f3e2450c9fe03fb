// Where the client sent a request. Only the framework knows which proxies to believe about that.
import type { IncomingMessage } from 'node:http';
import type { ServedRequest } from './served-request';

/** @param protocol The framework's, which behind a proxy is any text of a header. */
export function schemeOf({ socket }: IncomingMessage, protocol?: string): 'http' | 'https' {
  if (protocol === 'http' || protocol === 'https') return protocol;
  return 'encrypted' in socket ? 'https' : 'http';
}

/** The framework's `hostname` lacks the port, so this finds the header that it is from. */
export function hostOf({ message, handed }: ServedRequest): string | undefined {
  const { headers } = message;
  const { hostname } = handed;
  const own = headers.host ?? (headers[':authority'] as string | undefined);
  if (typeof hostname !== 'string' || hostname === '') return own;
  const isSource = (host = ''): boolean => host === hostname || host.startsWith(`${hostname}:`);
  if (isSource(own)) return own;
  const forwarded = String(headers['x-forwarded-host']).split(',');
  return forwarded.map((host) => host.trim()).find(isSource) ?? hostname;
}
