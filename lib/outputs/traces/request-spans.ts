import {
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
  type Attributes,
  type Context,
  type Span,
  type TracerProvider,
} from '@opentelemetry/api';
import { hostOf } from '../../http/request-origin';
import { pathOf } from '../../http/request-path';
import type { RequestPrivacy } from '../../http/request-privacy';
import type { ServedRequest } from '../../http/served-request';
import { clipWithoutPasswords } from '../../privacy/errors/passwords';
import { defaultPrivacy } from '../../privacy/privacy';
import type { Trace } from '../../records/listener';
import { Fault } from '../../runtime/fault';
import { clip } from '../../runtime/json-size';
import {
  isKnownMethod,
  requestAttributes,
  responseAttributes,
} from '../conventions/http-attributes';
import { CurrentTracer } from './current-tracer';
import { setFields } from './field-attributes';
import { openSpan, type SpanForm } from './open-span';
import { setOperation } from './operation-attribute';
import { recordFailure } from './record-failure';

const MAX_TEXT_BYTES = 1024;
const HOST = /^(?:\[([\da-f:.]+)\]|([\w.-]{1,253}))(?::(\d{1,5}))?$/i;

/** `GET /users/:id`, or the method alone while no route has matched. */
function spanName(method: string, route?: string): string {
  const verb = isKnownMethod(method) ? method : 'HTTP';
  return route === undefined ? verb : `${verb} ${route}`;
}

/** The query is left out, since tokens travel in it. Only the sampler gets the path as it is. */
function atStart(request: ServedRequest): Attributes {
  const { method, message } = request;
  const attributes = requestAttributes(request);
  const [, ipv6, name, port] = HOST.exec(hostOf(request) ?? '') ?? [];
  const userAgent = message.headers['user-agent'];
  attributes['url.path'] = clip(pathOf(message), MAX_TEXT_BYTES);
  attributes['server.address'] = ipv6 ?? name;
  if (port !== undefined) attributes['server.port'] = Number(port);
  attributes['network.peer.address'] = message.socket.remoteAddress;
  if (userAgent)
    attributes['user_agent.original'] = clipWithoutPasswords(userAgent, MAX_TEXT_BYTES);
  if (!isKnownMethod(method)) attributes['http.request.method_original'] = method;
  return attributes;
}

/** Other instrumentation also puts the path in these. */
const URL_ATTRIBUTES = ['http.target', 'http.url', 'url.full'];
const ORIGIN = /^(?:\w+:\/\/[^/?#]*)?/;

/** Replaces the path that the span has with as much of it as the route so far shows to be safe. */
function setPath(
  span: Span & { readonly attributes?: Attributes },
  request: ServedRequest,
  privacy: RequestPrivacy,
): void {
  const shown = clipWithoutPasswords(privacy.path(request), MAX_TEXT_BYTES);
  span.setAttribute('url.path', shown);
  // The SDK's spans show what they have. Sentry's do not, and have the whole URL.
  const held: Attributes = span.attributes ?? {
    'url.full': `${request.scheme}://${HOST.exec(hostOf(request) ?? '')?.[0] ?? ''}`,
  };
  for (const name of URL_ATTRIBUTES) {
    const url = held[name];
    if (typeof url === 'string') span.setAttribute(name, (ORIGIN.exec(url)?.[0] ?? '') + shown);
  }
}

function complete(span: Span, request: ServedRequest, privacy: RequestPrivacy): number {
  const { method, route, status = 0, failure } = request;
  const body = privacy.body(request);
  const clientAddress = request.handed.ip;
  setPath(span, request, privacy);
  setFields(span, privacy.fields(request));
  span.setAttribute('request.id', String(request.get('requestId')));
  setOperation(span, request);
  if (route !== undefined)
    span.setAttribute('http.route', route).updateName(spanName(method, route));
  if (body !== undefined) {
    span.setAttribute('request.body', typeof body === 'string' ? body : JSON.stringify(body));
  }
  if (!request.isInstrumented) {
    span.setAttributes(responseAttributes(request));
    if (clientAddress !== undefined)
      span.setAttribute('client.address', clientAddress.slice(0, 64));
    if (status >= 500 && !failure) span.setStatus({ code: SpanStatusCode.ERROR });
  }
  if (failure) {
    recordFailure(span, failure.error, defaultPrivacy);
    // The HTTP instrumentation sets the status of a 5xx again, which drops its message.
    const { type, message } = defaultPrivacy.error(failure.error);
    span.addEvent('exception', { 'exception.type': type, 'exception.message': message });
  }
  return request.durationMs;
}

/** Completes the server span that a request came with, or else opens one. */
export class RequestSpans {
  readonly #tracer: CurrentTracer;
  readonly #fault = new Fault('Recording a request');
  readonly #privacy: RequestPrivacy;
  readonly #form: SpanForm<{ startedAt: number; request: ServedRequest }> = {
    kind: SpanKind.SERVER,
    nameOf: ({ request }) => spanName(request.method),
    atStart: ({ request }) => atStart(request),
    complete: (span, { request }) => complete(span, request, this.#privacy),
  };

  constructor(provider: TracerProvider | undefined, privacy: RequestPrivacy) {
    this.#tracer = new CurrentTracer(provider);
    this.#privacy = privacy;
  }

  /** @param span The server span that something else has opened for the request. */
  start(request: ServedRequest, span: Span | undefined, active: Context): Trace {
    if (span) {
      this.#hidePath(span, request);
      // Under the Express instrumentation the active span is the middleware's, and ends at `next`.
      const context = trace.getSpan(active) === span ? active : trace.setSpan(active, span);
      return {
        context,
        end: () =>
          this.#fault.run(() => span.isRecording() && complete(span, request, this.#privacy)),
      };
    }
    if (request.isInstrumented) return { context: active, end() {} };
    // Not the active context: that is the socket's, or that of whoever started the server.
    const parent = propagation.extract(ROOT_CONTEXT, request.message.headers);
    const own = this.#fault.run(() => {
      const tracer = this.#tracer.get();
      const timed = { startedAt: request.enteredAt, request };
      return (
        tracer && openSpan(tracer, spanName(request.method), parent, this.#form, timed, this.#fault)
      );
    });
    if (own) this.#hidePath(trace.getSpan(own.context), request);
    return own ?? { context: parent, end() {} };
  }

  /** Others can end the span before the response does. */
  #hidePath(span: Span | undefined, request: ServedRequest): void {
    this.#fault.run(() => span?.isRecording() && setPath(span, request, this.#privacy));
  }
}
