// How an entry point listens to a request and its response. Detection leaves both untouched.
import type { EventEmitter } from 'node:events';
import type { ServedRequest } from './served-request';

/**
 * A request's events come from its socket, whose context is older than the request.
 *
 * @param endsRequest For the response. The request finishes before the listeners run, since the HTTP
 * instrumentation ends its span in one.
 */
export function emitInside(
  request: ServedRequest,
  emitter: EventEmitter,
  endsRequest = false,
): void {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is called on the emitter
  const { emit } = emitter;
  // V8 puts a function that is assigned straight to a property in the old generation, where it
  // would keep the whole request alive.
  const emitInRequest: typeof emit = (...args) => {
    const [event] = args;
    const isEnd = endsRequest && (event === 'finish' || event === 'close');
    if (!isEnd && emitter.listenerCount(event) === 0) return emit.apply(emitter, args);
    return request.run(() => {
      if (isEnd) request.finish(event === 'finish');
      return emit.apply(emitter, args);
    });
  };
  emitter.emit = emitInRequest;
}
