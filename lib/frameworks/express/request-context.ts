import type { ServerResponse } from 'node:http';
import { types } from 'node:util';
import { logs } from '../../setup/attachment';
import type { Fields } from '../../context/request-reader';
import { Fault } from '../../runtime/fault';
import { Log } from '../../outputs/logs/log';
import { checkOptions, isRecord } from '../../runtime/check-options';
import { Redaction } from '../../privacy/values/redaction';
import { BodyCapture } from '../../http/body-capture';
import { pathOf, type RoutedRequest } from '../../http/routes/express-internals';
import {
  REQUEST_CONTEXT_RULES,
  type HttpRequest,
  type Middleware,
  type RequestContextOptions,
} from './options';
import { RequestScope } from '../../http/request-scope';
import { ServedRequest, type Settings } from '../../http/served-request';
import { untracedContext } from '../../outputs/traces/server-span';
import { OpenedStore } from '../../http/opened-store';
import { isWatched, watchRouting } from './watch-routing';

type Options = RequestContextOptions<RoutedRequest>;

function fieldsReader(fields: NonNullable<Options['fields']>): Settings['fields'] {
  const fault = new Fault('The "fields" option');
  return (request, isLast): Fields | undefined => {
    try {
      const found = fields(request);
      if (types.isPromise(found)) return fault.refuse(found);
      return isRecord(found) ? { ...found } : undefined;
    } catch (error) {
      // `request.user.id` throws until the middleware that sets the user has run.
      if (isLast) fault.report(error);
      return undefined;
    }
  };
}

function ignoreTest(ignore: Options['ignore'] = []): (request: RoutedRequest) => boolean {
  if (typeof ignore === 'function') {
    const fault = new Fault('The "ignore" option');
    return (request) => Boolean(fault.attempt(ignore, request));
  }
  if (ignore.length === 0) return () => false;
  return (request) => {
    const path = pathOf(request);
    // Unlike `test`, `search` keeps no position between calls.
    return ignore.some((each) =>
      typeof each === 'string' ? path === each || path === `${each}/` : path.search(each) !== -1,
    );
  };
}

function settingsOf(options: Options): Settings {
  const { context, requestIdHeader = 'x-request-id', fields, logger, captureBody } = options;
  const maxBodyBytes = typeof captureBody === 'object' ? captureBody.maxBytes : undefined;
  const redaction = new Redaction(options.redact);
  return {
    redaction,
    store: context,
    idHeader: requestIdHeader.toLowerCase(),
    fields: fields && fieldsReader(fields),
    log: logger && (logs.get(logger) ?? new Log({ logger })),
    bodies: captureBody ? new BodyCapture(redaction, maxBodyBytes) : undefined,
    hasServerTiming: options.serverTiming ?? false,
  };
}

/** The store is opened all the same: the application's middleware could not write to it otherwise. */
function skip(request: RoutedRequest, { store }: Settings): RequestScope {
  const scope = new RequestScope(untracedContext(), undefined, store && new OpenedStore(store));
  watchRouting(request, { matched() {}, failed() {}, step: (run) => scope.run(run) });
  return scope;
}

function serve(request: RoutedRequest, response: ServerResponse, settings: Settings): RequestScope {
  const served = new ServedRequest(request, response, settings);
  watchRouting(request, served);
  return served.scope;
}

/**
 * Middleware for Express 4 and 5 that runs each request as one unit of work, with an id, a route
 * and a server span. It goes before all other middleware.
 *
 * @example
 * app.use(requestContext({ fields: (request) => ({ user: request.header('x-user') }) }));
 *
 * @throws TypeError if an option is unknown or has a wrong value.
 */
export function requestContext<Request = HttpRequest>(
  options: RequestContextOptions<Request> = {},
): Middleware {
  const given = options as Options;
  checkOptions('requestContext', given, REQUEST_CONTEXT_RULES);
  const settings = settingsOf(given);
  const isIgnored = ignoreTest(given.ignore);
  const fault = new Fault('The requestContext middleware');

  return function requestContext(request, response, next) {
    if (isWatched(request)) return next();
    let scope: RequestScope;
    try {
      scope = isIgnored(request) ? skip(request, settings) : serve(request, response, settings);
      scope.bind(request);
      scope.bind(response);
    } catch (error) {
      fault.report(error);
      return next();
    }
    scope.run(next);
  };
}
