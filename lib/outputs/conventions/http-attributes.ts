import type { Attributes } from '@opentelemetry/api';
import type { ServedRequest } from '../../http/served-request';
import { errorType } from '../../privacy/errors/error-code';

const STANDARD_METHODS = 'GET,HEAD,POST,PUT,PATCH,DELETE,CONNECT,OPTIONS,TRACE,QUERY';

let knownMethods: ReadonlySet<string> | undefined;

/** The variable is read at the first request, by when the application has loaded its `.env`. */
export function isKnownMethod(method: string): boolean {
  knownMethods ??= new Set(
    (process.env.OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS || STANDARD_METHODS).match(/[^\s,]+/g),
  );
  return knownMethods.has(method);
}

/** What a span and the duration metric share. No client can make these take many values. */
export function requestAttributes({ method, scheme, message }: ServedRequest): Attributes {
  const { httpVersion } = message;
  return {
    'http.request.method': isKnownMethod(method) ? method : '_OTHER',
    'url.scheme': scheme,
    // Node says 2.0, but HTTP has had no minor versions since 1.1.
    'network.protocol.version': httpVersion === '2.0' ? '2' : httpVersion,
  };
}

/** The same, and how the request ended. */
export function responseAttributes(request: ServedRequest): Attributes {
  const { route, status, failure } = request;
  const attributes = requestAttributes(request);
  if (route !== undefined) attributes['http.route'] = route;
  if (status !== undefined) attributes['http.response.status_code'] = status;
  if (failure) attributes['error.type'] = errorType(failure.error);
  else if ((status ?? 0) >= 500) attributes['error.type'] = String(status);
  return attributes;
}
