import { readSql } from '../../sql/read-sql';
import { databaseMessage } from './database-message';
import { databaseCode, errorCode, statusCode } from './error-code';
import { clip } from '../../runtime/json-size';
import { readMessage } from './known-forms';
import { clipWithoutPasswords } from './passwords';
import type { Query } from '../query';
import { findQuotation, quotesRaised, rememberQuotable, startsByQuoting } from './quotations';
import { withoutQuotedInput } from './quoted-input';
import { rewriteMessage, type SafeMessage } from './rewrite-message';
import type { ShownValues } from '../values/shown-values';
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
const MAX_SEARCHED_LENGTH = 4096;
const MAX_CAUSES = 16;
const MIN_VALUE_LENGTH = 4;
const WITHHELD = '(rest withheld)';

function isFromDatabase(error: unknown): boolean {
  return (
    driverErrorOf(error) !== error ||
    databaseCode(error) !== undefined ||
    field(error, 'sqlState') !== undefined
  );
}

/** The statement that a `QueryFailedError` carries. */
function queryOf(error: unknown): Query | undefined {
  const sql = textField(error, 'query');
  if (sql === undefined) return undefined;
  const system = databaseCode(error)?.system ?? 'other_sql';
  const parameters = field(error, 'parameters');
  return { sql, parameters, reading: readSql(sql, system), database: { system, secrets: [] } };
}

/** The database errors that `error` wraps, at any depth, the nearest first. */
function databaseCauses(error: unknown): unknown[] {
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

/** The texts of a database error that an application might put in a message of its own. */
function quotableTexts(error: unknown): string[] {
  const driverError = driverErrorOf(error);
  const message = messageOf(driverError).replace(/^SQLITE_[A-Z_]+: /, '');
  const others = ['detail', 'hint', 'where'].map((name) => textField(driverError, name) ?? '');
  return [message, ...others].filter((text) => text !== '');
}

function fromDatabase(error: unknown, query: Query | undefined, valuesOf: ValuesOf): SafeMessage {
  const driverError = driverErrorOf(error);
  const shown = query && valuesOf(query);
  const safe = databaseMessage(driverError, new StatementFacts(query, shown));
  // A message that the application's SQL raised is replaced by the bare code.
  const wasRaised = safe.message === statusCode(error);
  for (const text of quotableTexts(error)) {
    if (!safe.message.endsWith(text)) rememberQuotable(text, wasRaised);
  }
  const message = messageOf(driverError);
  return message && shown?.showsMessage(message) ? { ...safe, message } : safe;
}

/**
 * The application's own words stay. From where they quote a database, nothing does: a value can
 * imitate the end of the quotation, and the detail or the stack often follows it.
 */
function fromApplication(
  error: unknown,
  query: Query | undefined,
  valuesOf: ValuesOf,
): SafeMessage {
  const whole = withoutQuotedInput(messageOf(error));
  const message = whole.slice(0, MAX_SEARCHED_LENGTH);
  const statement = new StatementFacts(query);
  const causes = databaseCauses(error).map((cause) => {
    const safe = fromDatabase(cause, queryOf(cause), valuesOf);
    return { safe, texts: quotableTexts(cause), sql: textField(cause, 'query') };
  });

  const sought = [
    ...causes.flatMap(({ safe, texts }) => texts.filter((text) => !safe.message.endsWith(text))),
    ...causes.flatMap(({ sql }) => sql ?? []),
    // A driver that rejects a parameter before sending it throws an ordinary error, and may quote it.
    ...statement.strings.filter((value) => value.length >= MIN_VALUE_LENGTH),
    ...(query ? ['Received '] : []),
  ];
  const at = findQuotation(message, sought);
  if (at === -1) return { ...causes[0]?.safe, message: whole };

  const quotation = whole.slice(at);
  const quoted = causes.find(({ texts: [text] }) => text && startsByQuoting(quotation, text));
  const parts = quoted || quotesRaised(quotation) ? undefined : readMessage(quotation);
  const rest = quoted?.safe ?? (parts && rewriteMessage(parts, statement));
  return {
    ...(rest ?? causes[0]?.safe),
    message: message.slice(0, at) + (rest?.message ?? WITHHELD),
  };
}

/** Describes any thrown value without the values of its statement. It only reads the error. */
export function describeError(
  error: unknown,
  query?: Query,
  valuesOf: ValuesOf = () => undefined,
): ErrorDescription {
  const { message, ...names } = isFromDatabase(error)
    ? fromDatabase(error, query ?? queryOf(error), valuesOf)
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
