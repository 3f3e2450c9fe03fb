import { clip } from '../../runtime/json-size';
import { readSql } from '../../sql/read-sql';
import type { Query } from '../query';
import type { ShownValues } from '../values/shown-values';
import { databaseMessage, driverMessage } from './database-message';
import { databaseCode, errorCode } from './error-code';
import type { SafeMessage } from './message-form';
import { clipWithoutPasswords, rememberPasswords } from './passwords';
import {
  quotable,
  rememberQuotable,
  valueStarts,
  withoutQuotations,
  type Quotable,
} from './quotations';
import { withoutQuotedInput } from './quoted-input';
import { rememberFailure, seenFailure } from './seen-errors';
import { DETAIL_FIELDS } from './serialised-error';
import { StatementFacts } from './statement-facts';
import { className, driverErrorOf, field, messageOf, textField } from './thrown-value';

/** What is recorded of an error. There is no stack, since its first line repeats the message. */
export interface ErrorDescription {
  /** The class of the error that the application sees, such as `QueryFailedError`. */
  readonly type: string;
  /** The database's status code, or a code such as `ECONNREFUSED`. */
  readonly code?: string;
  readonly message: string;
  readonly constraint?: string;
  readonly table?: string;
  readonly column?: string;
}

/** Those of a statement's values that may be recorded; undefined if none is asked for. */
type ValuesOf = (query: Query) => ShownValues | undefined;

const MAX_MESSAGE_BYTES = 1024;
const MAX_NAME_BYTES = 160;
const MAX_SEARCHED_LENGTH = 65_536;
const MAX_CAUSES = 16;

/** Whether a database or its driver wrote the error's message. */
export function isFromDatabase(error: unknown): boolean {
  return (
    seenFailure(error)?.isFromDatabase === true ||
    driverErrorOf(error) !== error ||
    databaseCode(error) !== undefined ||
    field(error, 'sqlState') !== undefined
  );
}

/** The statement that the error was seen with, or that a `QueryFailedError` carries. */
function queryOf(error: unknown): Query | undefined {
  const seen = seenFailure(error)?.query;
  const sql = textField(error, 'query');
  if (seen !== undefined || sql === undefined || !isFromDatabase(error)) return seen;
  const system = databaseCode(error)?.system ?? 'other_sql';
  const parameters = field(error, 'parameters');
  return { sql, parameters, reading: readSql(sql, system), database: { system, secrets: [] } };
}

/** The database errors that `error` wraps, at any depth, the nearest first. */
export function databaseCauses(error: unknown): unknown[] {
  const found = new Set([error]);
  for (const outer of found) {
    const errors = field(outer, 'errors');
    const inner = [
      ...['cause', 'originalError', 'original', 'error'].map((name) => field(outer, name)),
      ...Array.from({ length: MAX_CAUSES }, (_, at) => field(errors, String(at))),
    ];
    for (const cause of inner) if (cause && found.size <= MAX_CAUSES) found.add(cause);
  }
  return [...found].filter(isFromDatabase);
}

/** The texts beside a failure's message that an application might put in a message of its own. */
function detailsOf(error: unknown, query: Query | undefined, values: string[]): Quotable[] {
  const driverError = driverErrorOf(error);
  const safeSql = query && { message: query.reading.text };
  return [
    ...DETAIL_FIELDS.map((name) => quotable(textField(driverError, name) ?? '', undefined, values)),
    ...[query?.sql, textField(driverError, 'sql')].map((sql) =>
      quotable(sql ?? '', safeSql, values),
    ),
  ].filter((each) => each !== undefined);
}

function withValues(error: unknown, query: Query, shown: ShownValues): SafeMessage {
  const safe = databaseMessage(error, new StatementFacts(query, shown));
  const message = driverMessage(error);
  // The code before the message may be all that names a hidden column.
  const isShown = shown.showsMessage(messageOf(driverErrorOf(error)));
  return message && isShown ? { ...safe, message } : safe;
}

/** What this output may record of a database's error, and the texts by which it is found again. */
function fromDatabase(
  error: unknown,
  query: Query | undefined,
  valuesOf: ValuesOf,
): { safe: SafeMessage; texts: Quotable[] } {
  const statement = new StatementFacts(query);
  const values = valueStarts(statement);
  const byDefault = databaseMessage(error, statement);
  const message = quotable(driverMessage(error), byDefault, values);
  const details = detailsOf(error, query, values);
  for (const each of [message, ...details]) rememberQuotable(each);

  const shown = query && valuesOf(query);
  const safe = shown ? withValues(error, query, shown) : byDefault;
  // The message is found by what it hides by default, and replaced by what this output may show.
  return {
    safe,
    texts: message ? [{ ...message, safe: message.safe && safe }, ...details] : details,
  };
}

function fromApplication(
  error: unknown,
  query: Query | undefined,
  valuesOf: ValuesOf,
): SafeMessage {
  const message = withoutQuotedInput(messageOf(error)).slice(0, MAX_SEARCHED_LENGTH);
  const causes = databaseCauses(error).map((cause) =>
    fromDatabase(cause, queryOf(cause), valuesOf),
  );
  const statement = new StatementFacts(query);
  // A driver that rejects a parameter before sending it throws an ordinary error, and may quote it.
  const values = query ? [...valueStarts(statement), 'Received '] : [];
  const known = causes.flatMap((cause) => cause.texts);
  const safe = withoutQuotations(message, known, values, statement);
  if (query) rememberQuotable(quotable(message, safe, []));
  return { ...causes[0]?.safe, ...safe };
}

/** Describes any thrown value without the values of its statement. It only reads the error. */
export function describeError(
  error: unknown,
  query: Query | undefined = queryOf(error),
  valuesOf: ValuesOf = () => undefined,
): ErrorDescription {
  const { message, ...names } = isFromDatabase(error)
    ? fromDatabase(error, query, valuesOf).safe
    : fromApplication(error, query, valuesOf);
  const type = className(error);
  const code = errorCode(error);
  const shownNames = Object.entries(names).flatMap(([key, name]): [string, string][] =>
    name ? [[key, clip(name, MAX_NAME_BYTES)]] : [],
  );
  return {
    type,
    ...(code !== undefined && { code }),
    // Node.js gives no message when every address of a host refuses the connection.
    message: clipWithoutPasswords(message, MAX_MESSAGE_BYTES) || (code ?? type),
    ...Object.fromEntries(shownNames),
  };
}

/**
 * Notes an error where it is thrown, whether or not any output records it, so that it is known
 * wherever the application takes it or its text. It never throws.
 *
 * @param isUnwrapped Whether TypeORM throws this driver's errors as they are.
 */
export function noteThrown(error: unknown, query: Query | undefined, isUnwrapped: boolean): void {
  if (query === undefined && !isUnwrapped) return;
  try {
    rememberPasswords(query?.database.secrets ?? []);
    rememberFailure(error, query, isUnwrapped);
    describeError(error, query);
  } catch {
    // Describing it will fail for the outputs too, which then withhold it.
  }
}
