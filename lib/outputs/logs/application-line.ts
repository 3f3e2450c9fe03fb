import { types } from 'node:util';
import type { Fields } from '../../context/request-reader';
import { clip } from '../../runtime/json-size';
import type { Privacy } from '../../privacy/privacy';

/** Names that a logger would take for its own, and so change the line's level or message. */
const LOGGERS_OWN = new Set(['level', 'message', 'msg', '__proto__']);

const MAX_STACK_BYTES = 2048;
const MAX_NAME_LENGTH = 64;

function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

function isPlain(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  return Array.isArray(value) || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** A stack begins with the message, values and all, so only what follows that is kept. */
function framesOf({ stack, message }: Error): { stack?: string } {
  const at = typeof stack === 'string' ? stack.indexOf(`${message}\n    at `) : -1;
  if (stack === undefined || at === -1 || at > MAX_NAME_LENGTH) return {};
  const lines = stack.slice(at + message.length + 1).split('\n');
  const end = lines.findIndex((line) => !line.startsWith('    at '));
  return { stack: clip(lines.slice(0, end === -1 ? undefined : end).join('\n'), MAX_STACK_BYTES) };
}

/** A `QueryFailedError` carries its parameters. Copies only the objects that have an error inside. */
function withoutErrors(value: unknown, privacy: Privacy, known: Map<unknown, unknown>): unknown {
  if (isError(value)) return { ...privacy.error(value), ...framesOf(value) };
  if (!isPlain(value)) return value;
  if (known.has(value)) return known.get(value);
  // A way back to this object would lead to the errors as they were.
  known.set(value, '[circular]');
  let result = value;
  for (const [key, entry] of Object.entries(value)) {
    const safe = withoutErrors(entry, privacy, known);
    if (Object.is(safe, entry)) continue;
    if (result === value)
      result = (Array.isArray(value) ? [...(value as unknown[])] : { ...value }) as Fields;
    result[key] = safe;
  }
  known.set(value, result);
  return result;
}

/** What the application gave to `info`, `warn` or `error`, without the values of any database error. */
export function applicationLine(
  said: string | Error,
  given: Fields | Error | undefined,
  privacy: Privacy,
): { message: string; fields: Fields } {
  const all = {
    ...(isError(said) && { error: said }),
    ...(isError(given) ? { error: given } : given),
  };
  const known = new Map<unknown, unknown>();
  const fields: Fields = {};
  for (const [key, value] of Object.entries(all)) {
    if (value !== undefined && !LOGGERS_OWN.has(key))
      fields[key] = withoutErrors(value, privacy, known);
  }
  // Text can quote an error too, as in `logger.error(error.message)`.
  return { message: said === '' ? '' : privacy.error(said).message, fields };
}
