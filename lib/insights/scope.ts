import { trace, type Span } from '@opentelemetry/api';
import type { Origin } from '../context/scope';
import type { RequestReader } from '../context/request-reader';
import type { UnitOfWork } from '../context/unit';

/** The unit of work that a call is a part of: its own or, after that has ended, the one around it. */
export function unitOf({ ambient }: Origin): UnitOfWork | undefined {
  const unit = ambient?.unit;
  // A timer or a consumer that a request started keeps its context for ever, but is no part of it.
  return unit?.isEnded && !unit.isEndUnknown ? unit.outer : unit;
}

/** What stands for the request or job of a call: its unit of work, or its part of the user's store. */
export function scopeOf(origin: Origin, requests: RequestReader): object | undefined {
  return unitOf(origin) ?? (requests.hasStore ? origin.request(requests).storeOwner : undefined);
}

/**
 * The open spans of a call's unit of work and of the units around it. For a unit that has none, the
 * span that was active at the call stands in.
 */
export function spansOf({ ambient, traceContext }: Origin): Span[] {
  const unit = ambient?.unit;
  const own = unit && trace.getSpan(unit.traceContext);
  const first = own?.isRecording() ? own : trace.getSpan(traceContext);
  const spans = first?.isRecording() ? [first] : [];
  for (let outer = unit?.outer; outer; outer = outer.outer) {
    const span = trace.getSpan(outer.traceContext);
    if (span?.isRecording() && !spans.includes(span)) spans.push(span);
  }
  return spans;
}
