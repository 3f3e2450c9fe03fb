// What other instrumentation has put in the OpenTelemetry context about the request being served.
import {
  createContextKey,
  trace,
  type Context,
  type Span,
  type SpanKind,
} from '@opentelemetry/api';

// The keys of @opentelemetry/core. They are registered symbols, so equal text is enough.
const RPC_METADATA = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');
const SUPPRESS_TRACING = createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/** How the HTTP instrumentation shares its span, sampled or not, and learns the route. */
export interface HttpInstrumentation {
  readonly type: string;
  readonly span: Span;
  route?: string;
}

export function httpInstrumentationIn(context: Context): HttpInstrumentation | undefined {
  const metadata = context.getValue(RPC_METADATA) as HttpInstrumentation | undefined;
  return metadata?.type === 'http' ? metadata : undefined;
}

export function isUntraced(context: Context): boolean {
  return context.getValue(SUPPRESS_TRACING) === true;
}

/** A context in which the SDK records no span. */
export function untraced(context: Context): Context {
  return context.setValue(SUPPRESS_TRACING, true);
}

/** The active span, if it is being recorded and is of this kind. Only the SDK's spans tell theirs. */
export function activeSpanOfKind(context: Context, kind: SpanKind): Span | undefined {
  const span: (Span & { readonly kind?: SpanKind }) | undefined = trace.getSpan(context);
  return span?.kind === kind && span.isRecording() ? span : undefined;
}
