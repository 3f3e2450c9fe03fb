import { context, isSpanContextValid, type Span } from '@opentelemetry/api';
import type { ServerResponse } from 'node:http';
import { Origin } from '../context/scope';
import { currentAmbient } from '../context/ambient';
import type { Fields } from '../context/request-reader';
import type { Failure } from '../runtime/when-settled';
import { Fault } from '../runtime/fault';
import type { Log } from '../outputs/logs/log';
import { ON_REQUEST_LINE } from '../outputs/logs/reserved-fields';
import { wasIgnored } from '../records/failure-policy';
import { errorType } from '../privacy/errors/error-code';
import { Privacy } from '../privacy/privacy';
import type { Redaction } from '../privacy/values/redaction';
import { safeValue } from '../privacy/values/safe-value';
import { roundMs } from '../runtime/round-ms';
import { setFields } from '../outputs/traces/field-attributes';
import { recordFailure } from '../outputs/traces/record-failure';
import type { BodyCapture } from './body-capture';
import type { Application, Route, RoutedRequest } from './routes/express-internals';
import { referrerOf } from '../outputs/conventions/http-attributes';
import { requestIdFrom } from './request-id';
import { RequestScope } from './request-scope';
import { RequestUnit } from './request-unit';
import { onResponseEnd } from './response-end';
import { routePattern } from './routes/express';
import { serverSpanFor, type Ending, type ServerSpan } from '../outputs/traces/server-span';
import { sendServerTiming } from './server-timing';
import { OpenedStore, type RequestStore } from './opened-store';
import type { RoutingWatcher } from '../frameworks/express/watch-routing';

/** The middleware's options, ready for use. */
export interface Settings {
  readonly store: RequestStore | undefined;
  /** In lower case. */
  readonly idHeader: string;
  readonly fields: ((request: RoutedRequest, isLast: boolean) => Fields | undefined) | undefined;
  readonly redaction: Redaction;
  readonly log: Log | undefined;
  readonly bodies: BodyCapture | undefined;
  readonly hasServerTiming: boolean;
}

const RESERVED = new Set(ON_REQUEST_LINE);

const privacy = new Privacy();
const fault = new Fault('Recording a request');

/** One request, from the middleware to the end of its response. */
export class ServedRequest implements RoutingWatcher {
  readonly scope: RequestScope;
  readonly #startedAt = performance.now();
  readonly #request: RoutedRequest;
  readonly #firstApp: Application | undefined;
  readonly #response: ServerResponse;
  readonly #settings: Settings;
  readonly #server: ServerSpan;
  readonly #unit: RequestUnit;
  #route: string | undefined;
  #failure: Failure | undefined;
  #shown: Fields | undefined;

  constructor(request: RoutedRequest, response: ServerResponse, settings: Settings) {
    const { store, idHeader, fields } = settings;
    const requestId = requestIdFrom(request.headers[idHeader]);
    const entry = store && new OpenedStore(store);
    const readFields = fields && ((isLast: boolean) => fields(request, isLast));
    this.#request = request;
    this.#firstApp = request.app;
    this.#response = response;
    this.#settings = settings;
    this.#server = serverSpanFor(request, this.#startedAt);
    this.#unit = context.with(
      this.#server.context,
      () => new RequestUnit({ requestId, method: request.method }, entry, readFields),
    );
    this.scope = new RequestScope(this.#server.context, this.#unit, entry);
    onResponseEnd(request, response, () => this.scope.run(() => this.#end()));

    if (response.headersSent) return;
    const ids = this.#server.span?.spanContext();
    response.setHeader(idHeader, requestId);
    if (ids && isSpanContextValid(ids)) response.setHeader('x-trace-id', ids.traceId);
    if (settings.hasServerTiming) sendServerTiming(response, this.#unit);
  }

  matched(route: Route): void {
    const pattern = routePattern(this.#request, route, this.#firstApp);
    if (pattern === this.#route) return;
    this.#route = pattern;
    this.#unit.set('route', pattern);
    this.#server.setRoute(pattern);
    // A middleware may have called `next` inside a unit of its own, which copied the values then.
    const running = currentAmbient()?.unit;
    if (running !== this.#unit && this.scope.isActive) running?.set('route', pattern);
  }

  /** The first is the cause: an error handler may pass on a tidier one. */
  failed(error: unknown): void {
    this.#failure ??= { error };
  }

  step(run: () => void): void {
    // The application reads its own store without our knowing.
    if (this.#settings.store) this.#unit.refresh();
    this.scope.run(run);
  }

  #end(): void {
    const { headersSent, statusCode } = this.#response;
    const status = headersSent ? statusCode : undefined;
    const isClientError = status !== undefined && status >= 400 && status < 500;
    const isServerError = status !== undefined && status >= 500;
    const failure = isClientError || wasIgnored(this.#failure?.error) ? undefined : this.#failure;
    const ending: Ending = {
      status,
      durationMs: performance.now() - this.#startedAt,
      errorType: failure ? errorType(failure.error) : isServerError ? String(status) : undefined,
    };
    const { span } = this.#server;
    this.#unit.end();
    if (span?.isRecording()) fault.run(() => this.#describe(span, failure));
    fault.run(() => this.#writeLine(ending, failure));
    fault.run(() => this.#server.end(ending));
  }

  /** A field may be the whole of a user's entity, password and all. */
  #shownFields(): Fields {
    if (this.#shown) return this.#shown;
    const { fields } = this.#unit;
    const shown: Fields = {};
    for (const key in fields) shown[key] = safeValue(fields[key], this.#settings.redaction);
    return (this.#shown = shown);
  }

  #describe(span: Span, failure: Failure | undefined): void {
    const referrer = referrerOf(this.#request);
    const body = this.#settings.bodies?.of(this.#request);
    setFields(span, this.#shownFields());
    span.setAttribute('request.id', String(this.#unit.get('requestId')));
    if (referrer) span.setAttribute('http.request.header.referer', [referrer]);
    if (body !== undefined) {
      span.setAttribute('request.body', typeof body === 'string' ? body : JSON.stringify(body));
    }
    if (failure === undefined) return;
    recordFailure(span, failure.error, privacy);
    // The HTTP instrumentation sets the status of a 5xx again, which drops its message.
    const { type, message } = privacy.error(failure.error);
    span.addEvent('exception', { 'exception.type': type, 'exception.message': message });
  }

  #writeLine({ status, durationMs }: Ending, failure: Failure | undefined): void {
    const { log, bodies } = this.#settings;
    if (log === undefined) return;
    const isAborted = !this.#response.writableEnded;
    const level = (status ?? 0) >= 500 || (isAborted && failure) ? 'error' : 'info';
    const origin = new Origin([]);
    // The DataSource's `logging` is about statements, so only a chosen level holds this back.
    if (!log.isOn(level, origin, { logging: true })) return;

    const line: Fields = { method: this.#request.method };
    const body = bodies?.of(this.#request);
    if (this.#route !== undefined) line.route = this.#route;
    if (status !== undefined) line.status = status;
    line.durationMs = roundMs(durationMs);
    if (isAborted) line.aborted = true;
    if (failure) line.error = privacy.error(failure.error);
    if (body !== undefined) line.body = body;
    const fields = this.#shownFields();
    for (const key in fields) if (!RESERVED.has(key)) line[key] = fields[key];
    log.write(level, 'request', line, origin, this.#server.context, false);
  }
}
