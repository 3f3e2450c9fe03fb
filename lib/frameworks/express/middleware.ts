import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Entry } from '../../setup/entry-point';
import { watchRouting } from './watch-routing';

/** What `app.use` takes. */
export type Middleware = (
  request: IncomingMessage,
  response: ServerResponse,
  next: (error?: unknown) => void,
) => void;

/** @param enter Gives undefined for a request that is to be left alone. */
export function expressMiddleware(
  enter: (request: IncomingMessage, response: ServerResponse) => Entry | undefined,
): Middleware {
  return function requestContext(request, response, next) {
    const entry = enter(request, response);
    if (entry === undefined) return next();
    watchRouting(request, entry);
    entry.run(next);
  };
}
