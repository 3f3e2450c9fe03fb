// Which server span, opened by something else, is a request's own.
import { SpanKind, type Context, type Span } from '@opentelemetry/api';
import {
  activeSpanOfKind,
  httpInstrumentationIn,
  type HttpInstrumentation,
} from '../context/server-span';
import { attachedValues } from '../runtime/attached-values';

/** A server that starts inside a request has that request's span in all its contexts. */
const taken = attachedValues<Span, true>();

/** No later request gets this span. */
export function takeSpan(span: Span | undefined): Span | undefined {
  if (span) taken.set(span, true);
  return span;
}

export function givenInstrumentation(active: Context): HttpInstrumentation | undefined {
  const instrumentation = httpInstrumentationIn(active);
  return instrumentation?.span && !taken.get(instrumentation.span) ? instrumentation : undefined;
}

/** @param named The one that the `serverSpan` option gives. */
export function givenSpan(active: Context, named: Span | undefined): Span | undefined {
  const span = named ?? activeSpanOfKind(active, SpanKind.SERVER);
  return span && !taken.get(span) ? span : undefined;
}
