import type { IncomingMessage, ServerResponse } from 'node:http';
import type { EntryPoint } from '../../setup/entry-point';
import { watchRouting } from './watch-routing';

/** What `app.use` takes. */
export type Middleware = (
  request: IncomingMessage,
  response: ServerResponse,
  next: (error?: unknown) => void,
) => void;

export function expressMiddleware<Request>(entryPoint: EntryPoint<Request>): Middleware {
  return function requestContext(request, response, next) {
    const served = entryPoint.enter(request, response, request as Request);
    if (served === undefined) return next();
    watchRouting(request, served);
    served.resume(next);
  };
}
