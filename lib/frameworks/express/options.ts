import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Fields } from '../../context/request-reader';
import { LOG_DESTINATION, type LogDestination } from '../../outputs/logs/destination';
import {
  BOOLEAN,
  either,
  FUNCTION,
  integerFrom,
  objectOf,
  PATTERNS,
  type Rules,
} from '../../runtime/check-options';
import { REQUEST_STORE, type RequestStore } from '../../http/opened-store';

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

/** What `app.use` takes. */
export type Middleware = (
  request: IncomingMessage,
  response: ServerResponse,
  next: (error?: unknown) => void,
) => void;

/**
 * The options of `requestContext(options)`.
 *
 * @typeParam Request The request as the callbacks see it, such as Express's own type.
 */
export interface RequestContextOptions<Request = HttpRequest> {
  /** A cls-hooked namespace or an `AsyncLocalStorage` that gets the request's values as well. */
  readonly context?: RequestStore;
  /** The header that brings the request's id, and takes it back. Default `'x-request-id'`. */
  readonly requestIdHeader?: string;
  /**
   * More values for the context, the server span and the `request` line. It is called again
   * whenever the context is read, so it sees what later middleware sets, and has to be cheap.
   */
  readonly fields?: (request: Request) => Fields | undefined;
  /** Requests that get no unit of work, span or `request` line: whole paths, patterns or a test. */
  readonly ignore?: readonly (string | RegExp)[] | ((request: Request) => boolean);
  /** A `TracingLogger` or any other logger, for one `request` line per request. Default: no line. */
  readonly logger?: LogDestination;
  /** Records the parsed body of a JSON, form or text request, by default to about 2,048 bytes. Default `false`. */
  readonly captureBody?:
    | boolean
    | {
        /** About how much of the body is kept. */
        readonly maxBytes?: number;
      };
  /** Keys inside the body and the fields whose values stay hidden, as well as `password`, `token` and the like. */
  readonly redact?: readonly (string | RegExp)[];
  /** Answers with the database's time and count in `Server-Timing`, for every client to see. Default `false`. */
  readonly serverTiming?: boolean;
}

export const REQUEST_CONTEXT_RULES: Rules<RequestContextOptions> = {
  context: REQUEST_STORE,
  requestIdHeader: {
    accepts: 'the name of a header',
    test: (value) => typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value),
  },
  fields: FUNCTION,
  ignore: either(PATTERNS, FUNCTION),
  logger: LOG_DESTINATION,
  captureBody: either(BOOLEAN, objectOf({ maxBytes: integerFrom(1) })),
  redact: PATTERNS,
  serverTiming: BOOLEAN,
};
