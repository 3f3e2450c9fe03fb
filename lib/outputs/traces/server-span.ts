import {
  context,
  createContextKey,
  metrics,
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
  type Context,
  type Histogram,
  type MeterProvider,
  type Span,
} from '@opentelemetry/api';
import { attachedValues } from '../../runtime/attached-values';
import { SCOPE_NAME } from '../conventions/instrumentation-name';
import { CurrentTracer } from './current-tracer';
import { timeAfter, wallTime } from './span-time';
import type { RoutedRequest } from '../../http/routes/express-internals';
import { requestAttributes, spanName, startAttributes } from '../conventions/http-attributes';

// The keys of @opentelemetry/core. They are registered symbols, so equal text is enough.
const RPC_METADATA = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');
const SUPPRESS_TRACING = createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

/** How the HTTP instrumentation shares its span, and learns the route for its metric. */
interface RpcMetadata {
  readonly type: string;
  readonly span: Span;
  route?: string;
}

/** How a request ended. */
export interface Ending {
  /** Undefined if the client left before there was one. */
  readonly status: number | undefined;
  readonly durationMs: number;
  readonly errorType: string | undefined;
}

/** The span and the duration metric of one request, whoever records them. */
export interface ServerSpan {
  readonly context: Context;
  /** Undefined if the request is not traced. */
  readonly span: Span | undefined;
  setRoute(route: string): void;
  end(ending: Ending): void;
}

const tracer = new CurrentTracer();
const claimed = attachedValues<RpcMetadata, true>();
const histograms = new WeakMap<MeterProvider, Histogram>();

function durationHistogram(): Histogram {
  const provider = metrics.getMeterProvider();
  let histogram = histograms.get(provider);
  if (histogram === undefined) {
    histogram = provider.getMeter(SCOPE_NAME).createHistogram('http.server.request.duration', {
      description: 'Duration of HTTP server requests.',
      unit: 's',
      advice: { explicitBucketBoundaries: BUCKETS },
    });
    histograms.set(provider, histogram);
  }
  return histogram;
}

function nameByRoute(span: Span | undefined, { method = '' }: RoutedRequest, route: string): void {
  if (span?.isRecording())
    span.setAttribute('http.route', route).updateName(spanName(method, route));
}

/** The instrumentation ends its span and records the metric. */
function borrowedSpan(request: RoutedRequest, active: Context, rpc?: RpcMetadata): ServerSpan {
  // Under the Express instrumentation the active span is this middleware's, and ends at `next`.
  const isOtherActive = rpc !== undefined && trace.getSpan(active) !== rpc.span;
  return {
    context: isOtherActive ? trace.setSpan(active, rpc.span) : active,
    span: rpc?.span,
    setRoute(route) {
      if (rpc) rpc.route = route;
      nameByRoute(rpc?.span, request, route);
    },
    end() {},
  };
}

function ownSpan(request: RoutedRequest, startedAt: number): ServerSpan {
  // Not the active context: that is the socket's, or that of whoever started the server.
  const parent = propagation.extract(ROOT_CONTEXT, request.headers);
  const startTime = wallTime(startedAt);
  const span = tracer.get()?.startSpan(
    spanName(request.method ?? ''),
    {
      kind: SpanKind.SERVER,
      attributes: startAttributes(request),
      startTime,
    },
    parent,
  );
  const attributes = requestAttributes(request);
  return {
    context: span ? trace.setSpan(parent, span) : parent,
    span,
    setRoute(route) {
      attributes['http.route'] = route;
      nameByRoute(span, request, route);
    },
    end({ status, durationMs, errorType }) {
      if (status !== undefined) attributes['http.response.status_code'] = status;
      if (errorType !== undefined) attributes['error.type'] = errorType;
      if (span?.isRecording()) {
        span.setAttributes(attributes);
        if (request.ip !== undefined) span.setAttribute('client.address', request.ip.slice(0, 64));
        if (errorType === String(status)) span.setStatus({ code: SpanStatusCode.ERROR });
      }
      span?.end(timeAfter(startTime, durationMs));
      durationHistogram().record(durationMs / 1000, attributes, this.context);
    },
  };
}

/** The HTTP instrumentation's span if it has opened one for this request, or else a new one. */
export function serverSpanFor(request: RoutedRequest, startedAt: number): ServerSpan {
  const active = context.active();
  const rpc = active.getValue(RPC_METADATA) as RpcMetadata | undefined;
  if (rpc?.type === 'http' && !claimed.get(rpc)) {
    claimed.set(rpc, true);
    return borrowedSpan(request, active, rpc);
  }
  // The instrumentation was told to ignore this request.
  if (active.getValue(SUPPRESS_TRACING) === true) return borrowedSpan(request, active);
  return ownSpan(request, startedAt);
}

/** A context in which the SDK records no span. */
export function untracedContext(): Context {
  return context.active().setValue(SUPPRESS_TRACING, true);
}
