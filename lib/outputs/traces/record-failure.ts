import { SpanStatusCode, type Span } from '@opentelemetry/api';
import { errorType } from '../../privacy/errors/error-code';
import type { Privacy } from '../../privacy/privacy';
import type { Query } from '../../privacy/query';

/** Marks a span as failed. `recordException` is not used: a stack repeats the message, values and all. */
export function recordFailure(span: Span, error: unknown, privacy: Privacy, query?: Query): void {
  span.setAttribute('error.type', errorType(error));
  span.setStatus({ code: SpanStatusCode.ERROR, message: privacy.error(error, query).message });
}
