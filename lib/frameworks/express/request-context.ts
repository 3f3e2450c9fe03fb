import type { IncomingMessage } from 'node:http';
import { EntryPoint } from '../../setup/entry-point';
import type { RequestOptions } from '../../setup/request-options';
import { expressMiddleware, type Middleware } from './middleware';

export type { Middleware };

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- where applications declare `request.user`
  namespace Express {
    // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- merged with theirs
    interface Request {}
  }
}

/** An Express request, typed without Express. It has what the application adds to `Express.Request`. */
export interface HttpRequest extends IncomingMessage, Express.Request {
  /** In upper case. */
  method: string;
  /** Without the query string. */
  path: string;
  /** The path and the query string, whatever router the request is in. */
  originalUrl: string;
  /** From the `Host` header. */
  hostname: string;
  /** The client's address, as `trust proxy` has it. */
  ip: string | undefined;
  /** Those of the route that is running. */
  params: Record<string, unknown>;
  /** The parsed query string. */
  query: Record<string, unknown>;
  /** Set once a body parser has run. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- as Express types it
  body: any;
  /** A header's value, whatever the case of its name. */
  header(name: string): string | undefined;
  /** The same as `header`. */
  get(name: string): string | undefined;
}

/**
 * The options of `requestContext(options)`.
 *
 * @typeParam Request The request as the callbacks see it, such as Express's own type.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it gives the default
export interface RequestContextOptions<Request = HttpRequest> extends RequestOptions<Request> {}

/**
 * Middleware for Express 4 and 5 that gives each request response ids, a server span and a
 * `request` line. It goes before all other middleware.
 *
 * @example
 * app.use(requestContext({ fields: (request) => ({ user: request.header('x-user') }) }));
 *
 * @throws TypeError if an option is unknown or has a wrong value.
 */
export function requestContext<Request = HttpRequest>(
  options: RequestContextOptions<Request> = {},
): Middleware {
  return expressMiddleware(new EntryPoint('requestContext', options));
}
