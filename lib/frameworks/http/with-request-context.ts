import type { IncomingMessage, ServerResponse } from 'node:http';
import { ServedRequest } from '../../http/served-request';
import { checkArgument, FUNCTION } from '../../runtime/check-options';
import { whenSettled } from '../../runtime/when-settled';
import { EntryPoint } from '../../setup/entry-point';
import type { RequestOptions } from '../../setup/request-options';

/**
 * The options of `withRequestContext(handler, options)`.
 *
 * @typeParam Request The request as the handler takes it.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it gives the default
export interface RequestContextOptions<Request = IncomingMessage> extends RequestOptions<Request> {}

/**
 * Wraps a handler of `node:http`, so that each request gets response ids, a server span and a
 * `request` line. What the handler returns or throws is passed on.
 *
 * @example
 * createServer(withRequestContext(app.callback(), { logger })).listen(3000);
 *
 * @throws TypeError if the handler is no function, or an option is unknown or has a wrong value.
 */
export function withRequestContext<
  Request extends IncomingMessage = IncomingMessage,
  Response extends ServerResponse = ServerResponse,
  Rest extends unknown[] = [],
  Result = void,
>(
  handler: (request: Request, response: Response, ...rest: Rest) => Result,
  options: RequestContextOptions<Request> = {},
): (request: Request, response: Response, ...rest: Rest) => Result {
  checkArgument('withRequestContext', 'handler', handler, FUNCTION);
  const requests = new EntryPoint('withRequestContext', options);
  return function (this: unknown, request, response, ...rest) {
    const handle = (): Result => handler.call(this, request, response, ...rest);
    const served = requests.enter(request, response, request);
    if (served === undefined) return handle();
    return served.resume(() =>
      whenSettled(handle, (failure) => failure && served.failed(failure.error)),
    );
  };
}

/**
 * Tells of an error that the framework will answer by itself, as Koa does. It goes on the running
 * request's span and line if the response is a 5xx, or had begun. Outside one it does nothing.
 */
export function recordError(error: unknown): void {
  ServedRequest.running()?.handling(error);
}
