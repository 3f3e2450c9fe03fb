// The fields of a line of the application's. Only an object that has an error inside is copied.
import { types } from 'node:util';
import { clip } from '../../runtime/json-size';
import { REDACTED, type Redaction } from '../values/redaction';
import { safeValue, UNREADABLE } from '../values/safe-value';
import { databaseCauses, isFromDatabase, type ErrorDescription } from './describe-error';
import { withoutPasswords } from './passwords';
import { withoutQuotations } from './quotations';
import { areFailedParameters, seenFailure } from './seen-errors';
import { hasErrorFields, NAME_FIELDS, VALUE_FIELDS } from './serialised-error';
import { field, messageOf, textField } from './thrown-value';

type Entry = [key: string, value: unknown];

const MAX_STACK_BYTES = 2048;
const MAX_NAME_LENGTH = 64;

/** Where an error repeats what it was given. */
const INPUT_FIELDS = ['sql', 'parameters', 'body', 'input', 'url', 'value'];
/** All that stays of an error around a database's, which may have copied a value under any name. */
const KIND_FIELDS = ['name', 'type', 'code', 'status', 'statusCode'];

/** A key such as this, or a list's index, quotes nothing. */
const PLAIN_KEY = /^[\w$.-]*$/;
/** A request or a socket leads to half of the heap. */
const MAX_SEARCHED_OBJECTS = 1000;

export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

function isContainer(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  return !ArrayBuffer.isView(value) && !types.isDate(value);
}

function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  return Array.isArray(value) || prototype === null || Object.getPrototypeOf(prototype) === null;
}

function shownText(text: string): string {
  return withoutPasswords(withoutQuotations(text).message);
}

/** Errors get counted by their messages. */
function shownKey(key: string): string {
  return PLAIN_KEY.test(key) ? key : shownText(key);
}

function read(get: () => unknown): unknown {
  try {
    return get();
  } catch {
    return UNREADABLE;
  }
}

/** Like `Object.entries`, with a mark for a getter that throws. */
function entriesOf(value: object): Entry[] {
  return Object.keys(value).map((key) => [key, read(() => Reflect.get(value, key))]);
}

/** What a logger that writes JSON gets in place of the object, if it has a `toJSON`. */
function jsonOf(value: object): unknown {
  const toJSON = field(value, 'toJSON');
  return typeof toJSON === 'function' ? read(() => toJSON.call(value)) : value;
}

/** A stack begins with the message, values and all, so only what follows that is kept. */
function framesOf(error: Error): { stack?: string } {
  const stack = textField(error, 'stack') ?? '';
  const message = messageOf(error);
  const at = stack.indexOf(`${message}\n    at `);
  if (at === -1 || at > MAX_NAME_LENGTH) return {};
  const lines = stack.slice(at + message.length + 1).split('\n');
  const end = lines.findIndex((line) => !line.startsWith('    at '));
  return { stack: clip(lines.slice(0, end === -1 ? undefined : end).join('\n'), MAX_STACK_BYTES) };
}

function contentsOf(value: object): unknown[] {
  if (types.isMap(value) || types.isSet(value)) return [...value];
  const inherent = isError(value) ? ['message', 'cause', 'errors'] : [];
  return [
    jsonOf(value),
    ...inherent.map((key) => field(value, key)),
    ...entriesOf(value).map(([, entry]) => entry),
  ];
}

function hasQuotingKey(value: object): boolean {
  return Object.keys(value).some((key) => shownKey(key) !== key);
}

/** Whether an instance of a class cannot go to the logger as it is. */
function needsCopy(instance: object): boolean {
  const found = new Set([instance]);
  for (const value of found) {
    if (hasErrorFields(value) || seenFailure(value) !== undefined) return true;
    if (areFailedParameters(value) || hasQuotingKey(value)) return true;
    for (const inner of contentsOf(value)) {
      if (inner === UNREADABLE && value === instance) return true;
      if (typeof inner === 'string' && shownText(inner) !== inner) return true;
      if (isContainer(inner) && found.size < MAX_SEARCHED_OBJECTS) found.add(inner);
    }
  }
  return false;
}

/** One walk over the fields of one line. */
export class ApplicationFields {
  readonly #describe: (error: unknown) => ErrorDescription;
  readonly #redaction: Redaction;
  readonly #known = new Map<object, unknown>();

  constructor(describe: (error: unknown) => ErrorDescription, redaction: Redaction) {
    this.#describe = describe;
    this.#redaction = redaction;
  }

  /** The fields without the values of any database error. One that cannot be read costs no other. */
  of(fields: object): Entry[] {
    return this.#withoutErrorFields(fields).map(([key, value]) => [
      shownKey(key),
      read(() => this.#value(value)),
    ]);
  }

  #value(value: unknown): unknown {
    if (typeof value === 'string') return shownText(value);
    if (!isContainer(value)) return value;
    if (areFailedParameters(value)) return REDACTED;
    if (this.#known.has(value)) return this.#known.get(value);
    // A way back to this object would lead to the errors as they were.
    this.#known.set(value, '[circular]');
    let result: unknown = value;
    try {
      if (isError(value)) result = this.#error(value);
      else if (isPlain(value) || needsCopy(value)) result = this.#container(value);
    } finally {
      this.#known.delete(value);
    }
    this.#known.set(value, result);
    return result;
  }

  #container(value: object): unknown {
    if (types.isMap(value)) return new Map(this.#value([...value]) as [unknown, unknown][]);
    if (types.isSet(value)) return new Set(this.#value([...value]) as unknown[]);
    const entries = this.#withoutErrorFields(value).map(([key, entry]): Entry => [
      shownKey(key),
      this.#value(entry),
    ]);
    const isSame = entries.every(
      ([key, entry]) => Object.hasOwn(value, key) && Object.is(entry, field(value, key)),
    );
    // A class may rely on its `toJSON` to keep fields private.
    const json = jsonOf(value);
    const safeJson = json === value ? value : this.#value(json);
    if (isSame && safeJson === json && json !== UNREADABLE && isPlain(value)) return value;
    if (json !== value) return safeJson;
    return Object.assign(Array.isArray(value) ? [] : {}, Object.fromEntries(entries));
  }

  #withoutErrorFields(value: object): Entry[] {
    // Describing it also makes its texts known, for the fields that quote them.
    const described = hasErrorFields(value) ? this.#describe(value) : undefined;
    return entriesOf(value).map(([key, entry]) => {
      if (described === undefined || entry === undefined) return [key, entry];
      if (NAME_FIELDS.includes(key)) return [key, field(described, key)];
      return [key, VALUE_FIELDS.includes(key) ? REDACTED : entry];
    });
  }

  #error(error: Error): object {
    const record: Record<string, unknown> = { ...this.#describe(error), ...framesOf(error) };
    if (isFromDatabase(error) || hasErrorFields(error) || seenFailure(error)) return record;

    // An object on an error is often a request, a command or a row, whose secrets no key gives away.
    const wrapsDatabase = databaseCauses(error).length > 0;
    const isHidden = (key: string, value: unknown): boolean =>
      (typeof value === 'object' && value !== null) ||
      INPUT_FIELDS.includes(key) ||
      (wrapsDatabase && !KIND_FIELDS.includes(key));
    const own = entriesOf(error)
      .filter(([key]) => !['message', 'stack', 'cause', 'errors'].includes(key))
      .filter(
        ([key, value]) => value !== undefined && value !== record[key === 'name' ? 'type' : key],
      )
      .map(([key, value]): Entry => [
        key in record ? `_${key}` : key,
        isHidden(key, value) ? REDACTED : value,
      ]);
    Object.assign(record, safeValue(this.#value(Object.fromEntries(own)), this.#redaction));
    for (const key of ['cause', 'errors']) {
      const inner = field(error, key);
      if (inner === undefined) continue;
      const holdsErrors = [inner].flat().every(isError);
      record[key] = holdsErrors || !isHidden(key, inner) ? this.#value(inner) : REDACTED;
    }
    return record;
  }
}
