import type { Span } from '@opentelemetry/api';
import type { Unit } from '../../context/unit';

/** A client can choose an operation's name, so it is never in a span's name or on a metric. */
export function setOperation(span: Span, unit: Unit | undefined): void {
  const operation = unit?.operation;
  if (operation !== undefined) span.setAttribute('request.operation', operation);
}
