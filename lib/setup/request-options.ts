import type { MeterProvider, Span, TracerProvider } from '@opentelemetry/api';
import type { Fields } from '../context/request-reader';
import { REQUEST_STORE, type RequestStore } from '../http/opened-store';
import { LOG_DESTINATION, type LogDestination } from '../outputs/logs/destination';
import {
  BOOLEAN,
  either,
  FUNCTION,
  integerFrom,
  objectOf,
  PATTERNS,
  type Rules,
} from '../runtime/check-options';
import { SPAN_RULES } from './span-options';

/** The options of every HTTP entry point. `Request` is what its framework hands to the application. */
export interface RequestOptions<Request> {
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
  /** Path parameters, and keys inside the body and the fields, whose values stay hidden, as well as `password`, `token` and the like. */
  readonly redact?: readonly (string | RegExp)[];
  /** Answers with the database's time and count in `Server-Timing`, for every client to see. Default `false`. */
  readonly serverTiming?: boolean;
  /** Gives the span that another tool, such as Sentry, has opened for the running request. */
  readonly serverSpan?: () => Span | undefined;
  /** Takes the server span. Default: the global one. */
  readonly tracerProvider?: TracerProvider;
  /** Takes `http.server.request.duration`. Default: the global one. */
  readonly meterProvider?: MeterProvider;
}

export const REQUEST_RULES: Rules<RequestOptions<never>> = {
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
  serverSpan: FUNCTION,
  tracerProvider: SPAN_RULES.tracerProvider,
  meterProvider: SPAN_RULES.meterProvider,
};
