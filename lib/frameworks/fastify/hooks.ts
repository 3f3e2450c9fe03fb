import type {
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  HookHandlerDoneFunction,
} from 'fastify';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { EntryPoint } from '../../setup/entry-point';

export type Hook = (
  request: FastifyRequest,
  reply: FastifyReply,
  done: HookHandlerDoneFunction,
) => unknown;

/** A hook or a body parser may have called back from another request's context. */
function resume(request: FastifyRequest, _: unknown, done: HookHandlerDoneFunction): void {
  const served = EntryPoint.of(request.raw);
  if (served) served.resume(done);
  else done();
}

/** @returns The first of the hooks, which may be run earlier as well. */
export function addHooks(app: FastifyInstance, requests: EntryPoint<FastifyRequest>): Hook {
  const onRequest: Hook = (request, reply, done) => {
    const { raw } = request;
    const served =
      EntryPoint.of(raw) ?? requests.enter(raw, reply.raw, request, String(request.id));
    if (served === undefined) return done();
    const { url } = request.routeOptions;
    served.handed = request;
    if (url !== undefined) served.matched(url);
    served.resume(done);
  };
  app.addHook('onRequest', onRequest);
  app.addHook('preValidation', resume);
  app.addHook('preHandler', resume);
  app.addHook('onError', (request, reply, error, done) => {
    EntryPoint.of(request.raw)?.failed(error);
    resume(request, reply, done);
  });
  // The router answers a bad or overlong URL at once, and runs no hook.
  app.server.on('request', (request: IncomingMessage, response: ServerResponse) => {
    const { statusCode } = response;
    if (statusCode === 400 || statusCode === 414) requests.refused(request, response);
  });
  return onRequest;
}
