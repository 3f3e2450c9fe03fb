import { context, isSpanContextValid, trace, type Span } from '@opentelemetry/api';
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { isUntraced, untraced } from '../context/server-span';
import { openOn } from '../http/detection';
import { fieldOf } from '../http/field-of';
import { givenInstrumentation, givenSpan, takeSpan } from '../http/given-span';
import { OpenedStore, type RequestStore } from '../http/opened-store';
import { emitInside } from '../http/request-events';
import { ID_HEADER, validId } from '../http/request-id';
import { schemeOf } from '../http/request-origin';
import { pathOf } from '../http/request-path';
import { RequestPrivacy } from '../http/request-privacy';
import { fieldsReader, idFollower, type ReadFields } from '../http/request-values';
import { ServedRequest, type FrameworkRequest } from '../http/served-request';
import { sendServerTiming } from '../http/server-timing';
import { Log } from '../outputs/logs/log';
import { RequestLines } from '../outputs/logs/request-lines';
import { RequestMetrics } from '../outputs/metrics/request-metrics';
import { RequestSpans } from '../outputs/traces/request-spans';
import type { Trace } from '../records/listener';
import { checkOptions, hasMethod } from '../runtime/check-options';
import { Fault } from '../runtime/fault';
import { serverTimingOf } from '../totals/unit-totals';
import { loggers } from './members';
import { REQUEST_RULES, type RequestOptions } from './request-options';

type Options = RequestOptions<FrameworkRequest>;
type IgnoreTest = (message: IncomingMessage, handed?: FrameworkRequest) => boolean;

function spanReader(serverSpan: NonNullable<Options['serverSpan']>): () => Span | undefined {
  const fault = new Fault('The "serverSpan" option');
  return () => {
    const span = fault.attempt(serverSpan, undefined);
    return hasMethod(span, 'spanContext') ? span : undefined;
  };
}

function ignoreTest(ignore: Options['ignore'] = []): IgnoreTest {
  if (typeof ignore === 'function') {
    const fault = new Fault('The "ignore" option');
    return (_, handed) => Boolean(handed && fault.attempt(ignore, handed));
  }
  if (ignore.length === 0) return () => false;
  return (message) => {
    const path = pathOf(message);
    // Unlike `test`, `search` keeps no position between calls.
    return ignore.some((each) =>
      typeof each === 'string' ? path === each || path === `${each}/` : path.search(each) !== -1,
    );
  };
}

/** For a request that was not detected, or whose client left while an earlier middleware waited. */
function newRequest(message: IncomingMessage, response: ServerResponse): ServedRequest {
  // An entry point hears its response close, unless that waits its turn. Only Node's own can.
  const isQueued = response.socket === null && message.socket instanceof Socket;
  return new ServedRequest(message, response, isQueued ? openOn(message.socket) : undefined);
}

/** All that the entry points of HTTP frameworks share. It knows `node:http` only. */
export class EntryPoint<Request> {
  readonly #store: RequestStore | undefined;
  /** In lower case. */
  readonly #idHeader: string;
  readonly #hasServerTiming: boolean;
  readonly #isIgnored: IgnoreTest;
  readonly #readFields: ReadFields | undefined;
  readonly #readSpan: (() => Span | undefined) | undefined;
  readonly #readId: (() => unknown) | undefined;
  readonly #spans: RequestSpans;
  readonly #lines: RequestLines | undefined;
  readonly #metrics: RequestMetrics;
  readonly #fault: Fault;
  readonly #lineFault = new Fault('The RequestLines output');
  readonly #metricFault = new Fault('The RequestMetrics output');

  /** The request, if it has come through an entry point. */
  static of(message: IncomingMessage): ServedRequest | undefined {
    const request = ServedRequest.of(message);
    return request?.isEntered ? request : undefined;
  }

  /**
   * @param readId Gives the id in a store that the application opens itself, later in the request.
   * @throws TypeError if an option is unknown or has a wrong value.
   */
  constructor(owner: string, given: RequestOptions<Request>, readId?: () => unknown) {
    const options = given as Options;
    checkOptions(owner, options, REQUEST_RULES);
    const { requestIdHeader = ID_HEADER, fields, serverSpan, logger } = options;
    const log = logger && (loggers.get(logger)?.log ?? new Log({ logger }));
    const privacy = new RequestPrivacy(options.redact, options.captureBody);
    this.#store = options.context;
    this.#idHeader = requestIdHeader.toLowerCase();
    this.#hasServerTiming = options.serverTiming ?? false;
    this.#isIgnored = ignoreTest(options.ignore);
    this.#readFields = fields && fieldsReader(fields);
    this.#readSpan = serverSpan && spanReader(serverSpan);
    this.#readId = readId;
    this.#spans = new RequestSpans(options.tracerProvider, privacy);
    this.#lines = log && new RequestLines(log, privacy);
    this.#metrics = new RequestMetrics(options.meterProvider);
    this.#fault = new Fault(`The ${owner} middleware`);
  }

  /**
   * Takes a request on. Undefined if an entry point has it already, or if that failed.
   *
   * @param handed The request as the framework hands it to the application.
   * @param id The framework's own, for a request that brings none.
   */
  enter(
    message: IncomingMessage,
    response: ServerResponse,
    handed: Request,
    id?: string,
  ): ServedRequest | undefined {
    if (EntryPoint.of(message)) return undefined;
    return this.#fault.run(() => {
      const request = this.#isIgnored(message, handed as FrameworkRequest)
        ? this.#ignore(message, response)
        : this.#open(message, response, handed as FrameworkRequest, id);
      emitInside(request, message);
      emitInside(request, response, true);
      return request;
    });
  }

  /** Records a request that the framework has answered before it made the object that callbacks take. */
  refused(message: IncomingMessage, response: ServerResponse): void {
    if (EntryPoint.of(message) || this.#isIgnored(message)) return;
    this.#fault.run(() => emitInside(this.#open(message, response), response, true));
  }

  /** The store is opened all the same: the application's middleware could not write to it otherwise. */
  #ignore(message: IncomingMessage, response: ServerResponse): ServedRequest {
    const request = ServedRequest.of(message) ?? new ServedRequest(message, response);
    request.ignore(untraced(context.active()), this.#store && new OpenedStore(this.#store));
    return request;
  }

  #open(
    message: IncomingMessage,
    response: ServerResponse,
    handed?: FrameworkRequest,
    frameworkId?: string,
  ): ServedRequest {
    const detected = ServedRequest.of(message);
    const request = detected?.state === 'open' ? detected : newRequest(message, response);
    request.enteredAt = performance.now();
    if (handed) request.handed = handed;

    const serverSpan = this.#startSpan(request);
    const store = this.#store && new OpenedStore(this.#store);
    const readValues = handed && this.#valuesReader(request, response);
    request.open(serverSpan.context, store, readValues, () => {
      serverSpan.end();
      this.#lineFault.run(() => this.#lines?.write(request));
      this.#metricFault.run(() => this.#metrics.record(request));
    });
    const requestId = this.#idOf(message, detected ?? request, frameworkId);
    request.set('requestId', requestId);
    request.set('method', request.method);
    if (fieldOf(response, 'writableFinished') || fieldOf(message, 'socket').destroyed)
      setImmediate(() => request.finish());

    if (fieldOf(response, 'headersSent')) return request;
    const ids = request.span?.spanContext();
    response.setHeader(this.#idHeader, requestId);
    if (ids && isSpanContextValid(ids)) response.setHeader('x-trace-id', ids.traceId);
    if (this.#hasServerTiming) sendServerTiming(response, () => serverTimingOf(request));
    return request;
  }

  #startSpan(request: ServedRequest): Trace {
    const active = context.active();
    const instrumentation = givenInstrumentation(active);
    const isInstrumented = instrumentation !== undefined || isUntraced(active);
    const given = isInstrumented ? instrumentation?.span : givenSpan(active, this.#readSpan?.());
    request.isInstrumented = isInstrumented;
    // Only a span or a metric has it, and Express works it out anew from its trust in proxies.
    if (!isInstrumented || given?.isRecording())
      request.scheme = schemeOf(request.message, request.handed.protocol);
    const started = this.#spans.start(request, given, active);
    request.span = takeSpan(isInstrumented ? given : trace.getSpan(started.context));
    return {
      context: started.context,
      end() {
        if (instrumentation) instrumentation.route = request.route ?? instrumentation.route;
        started.end();
      },
    };
  }

  /** Statements that ran before the entry point have the detected id, so that is kept if it can be. */
  #idOf(message: IncomingMessage, detected: ServedRequest, frameworkId?: string): string {
    const headers = fieldOf(message, 'headers');
    const given = validId(headers[this.#idHeader]) ?? validId(frameworkId);
    // The detected id may be from a header that the application has chosen not to trust.
    return given ?? (validId(headers[ID_HEADER]) ? randomUUID() : detected.detectedId);
  }

  #valuesReader(
    request: ServedRequest,
    response: ServerResponse,
  ): ((isLast: boolean) => void) | undefined {
    const followId = this.#readId && idFollower(request, response, this.#idHeader, this.#readId);
    if (followId === undefined && this.#readFields === undefined) return undefined;
    return (isLast) => {
      if (!isLast) followId?.();
      this.#readFields?.(request, isLast);
    };
  }
}
