import type { Attributes } from '@opentelemetry/api';
import { clip } from '../../runtime/json-size';
import { pathOf, type RoutedRequest } from '../../http/routes/express-internals';

const KNOWN_METHODS = new Set([
  ...['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'],
  ...['CONNECT', 'OPTIONS', 'TRACE', 'QUERY'],
]);
const MAX_TEXT_BYTES = 1024;
const HOST = /^(?:\[([\da-f:.]+)\]|([\w.-]{1,253}))(?::(\d{1,5}))?$/i;

/** `GET /users/:id`, or the method alone while no route has matched. */
export function spanName(method: string, route?: string): string {
  const verb = KNOWN_METHODS.has(method) ? method : 'HTTP';
  return route === undefined ? verb : `${verb} ${route}`;
}

/** What a span and the duration metric share. No client can make these take many values. */
export function requestAttributes({ method = '', socket, httpVersion }: RoutedRequest): Attributes {
  return {
    'http.request.method': KNOWN_METHODS.has(method) ? method : '_OTHER',
    'url.scheme': 'encrypted' in socket ? 'https' : 'http',
    'network.protocol.version': httpVersion,
  };
}

/** What a sampler gets to see. The query is left out, since tokens travel in it. */
export function startAttributes(request: RoutedRequest): Attributes {
  const { method = '', headers, socket } = request;
  const attributes = requestAttributes(request);
  const [, ipv6, name, port] = HOST.exec(headers.host ?? '') ?? [];
  const userAgent = headers['user-agent'];
  attributes['url.path'] = clip(pathOf(request), MAX_TEXT_BYTES);
  attributes['server.address'] = ipv6 ?? name;
  if (port !== undefined) attributes['server.port'] = Number(port);
  attributes['network.peer.address'] = socket.remoteAddress;
  if (userAgent) attributes['user_agent.original'] = clip(userAgent, MAX_TEXT_BYTES);
  if (!KNOWN_METHODS.has(method)) attributes['http.request.method_original'] = method;
  return attributes;
}

/** The referring page without its query, its fragment and its credentials. */
export function referrerOf({ headers: { referer } }: RoutedRequest): string | undefined {
  if (!referer) return undefined;
  const page = referer.replace(/[?#].*/s, '').replace(/^([^/]*\/\/)[^/]*@/, '$1');
  return clip(page, MAX_TEXT_BYTES);
}
