import type { Span } from '@opentelemetry/api';
import type { Scope } from '../../context/scope';
import type { Recording } from '../../records/recording';
import { setFields } from './field-attributes';

/** Puts the caller, the request's id and the custom fields on a span. */
export function setScope(span: Span, scope: Scope, { callers, requests }: Recording): void {
  const caller = scope.caller(callers);
  if (caller !== undefined) {
    span.setAttribute('code.file.path', caller.file);
    span.setAttribute('code.line.number', caller.line);
    if (caller.function !== undefined) span.setAttribute('code.function.name', caller.function);
  }
  const { requestId, fields } = scope.request(requests);
  if (requestId !== undefined) span.setAttribute('request.id', requestId);
  setFields(span, fields);
}
