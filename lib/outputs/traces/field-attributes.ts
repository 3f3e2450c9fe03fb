import type { AttributeValue, Span } from '@opentelemetry/api';
import type { Fields } from '../../context/request-reader';
import { safeValue } from '../../privacy/values/safe-value';

const OWN_NAMES =
  /^(?:typeorm\.|db\.(?:system|namespace|query|response|collection|operation)\b|code\.(?:file|line|function)\b|server\.(?:address|port)$|error\.type$|request\.id$)/;

function isPlain(value: unknown): value is string | number | boolean {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
}

/** The SDK drops what is neither plain nor a list of one plain type, so the rest becomes text. */
export function attributeValue(value: unknown): AttributeValue | undefined {
  if (isPlain(value)) return value;
  if (value === null || value === undefined) return undefined;
  if (
    Array.isArray(value) &&
    value.every((each) => isPlain(each) && typeof each === typeof value[0])
  ) {
    return value as AttributeValue;
  }
  const copy = safeValue(value);
  return typeof copy === 'string' ? copy : JSON.stringify(copy);
}

/** Puts the user's fields on a span, but for those named like one of the package's own. */
export function setFields(span: Span, fields: Fields): void {
  for (const key in fields) {
    const value = OWN_NAMES.test(key) ? undefined : attributeValue(fields[key]);
    if (value !== undefined) span.setAttribute(key, value);
  }
}
