// How an entry point listens to a request and its response. Detection leaves both untouched.
import type { EventEmitter } from 'node:events';
import { fieldOf } from './field-of';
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
  const emit = fieldOf(emitter, 'emit');
  const listenerCount = fieldOf(emitter, 'listenerCount');
  // V8 puts a function that is assigned straight to a property in the old generation, where it
  // would keep the whole request alive.
  const emitInRequest: typeof emit = (...args) => {
    const [event] = args;
    const isEnd = endsRequest && (event === 'finish' || event === 'close');
    if (!isEnd && listenerCount.call(emitter, event) === 0) return emit.apply(emitter, args);
    return request.run(() => {
      if (isEnd) request.finish(event === 'finish');
      return emit.apply(emitter, args);
    });
  };
  emitter.emit = emitInRequest;
}
