import { types } from 'node:util';
import type { Fields } from '../../context/request-reader';
import { isError } from '../../privacy/errors/application-fields';
import type { Privacy } from '../../privacy/privacy';

/** Names that a logger would take for its own, and so change the line's level or message. */
const LOGGERS_OWN = new Set(['level', 'message', 'msg', '__proto__']);

/** A field whose name is taken gets underscores in front. */
export function addUnderFreeName(fields: Fields, key: string, value: unknown): void {
  let name = key;
  while (LOGGERS_OWN.has(name) || Object.hasOwn(fields, name)) name = `_${name}`;
  fields[name] = value;
}

function fieldsOf(given: unknown): object {
  if (given === undefined || given === null) return {};
  if (isError(given)) return { error: given };
  const isList = Array.isArray(given) || types.isMap(given) || types.isSet(given);
  return typeof given === 'object' && !isList ? given : { data: given };
}

/** What the application gave to `info`, `warn` or `error`, without the values of any database error. */
export function applicationLine(
  said: unknown,
  given: unknown,
  privacy: Privacy,
): { message: string; fields: Fields } {
  const isObject = typeof said === 'object' && said !== null;
  // pino's order: the fields, and then the message.
  const isSwapped = isObject && typeof given === 'string';
  const fields: Fields = {};
  for (const source of [isSwapped ? undefined : given, isObject ? said : undefined]) {
    for (const [key, value] of privacy.fields(fieldsOf(source))) {
      if (value !== undefined) addUnderFreeName(fields, key, value);
    }
  }
  // Text can quote an error too, as in `logger.error(error.message)`.
  const text = isSwapped ? given : said;
  return { message: text === '' ? '' : privacy.error(text).message, fields };
}
