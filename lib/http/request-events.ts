// How an entry point listens to a request and its response. Detection leaves both untouched.
import type { EventEmitter } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { ServedRequest } from './served-request';

/** A request's events come from its socket, whose context is older than the request. */
export function emitInside(request: ServedRequest, emitter: EventEmitter): void {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is called on the emitter
  const { emit } = emitter;
  // V8 puts a function that is assigned straight to a property in the old generation, where it
  // would keep the whole request alive.
  const emitInRequest: typeof emit = (...args) =>
    emitter.listenerCount(args[0]) === 0
      ? emit.apply(emitter, args)
      : request.run(() => emit.apply(emitter, args));
  emitter.emit = emitInRequest;
}

/** Its listeners come first, since the HTTP instrumentation ends its span in one. */
export function finishWith(request: ServedRequest, response: ServerResponse): void {
  const sent = (): void => request.finish(true);
  const closed = (): void => request.finish();
  if (response.writableFinished || request.message.socket.destroyed) setImmediate(closed);
  else response.prependListener('finish', sent).prependListener('close', closed);
}
