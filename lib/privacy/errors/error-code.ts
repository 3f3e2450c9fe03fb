import { seenFailure } from './seen-errors';
import { className, driverErrorOf, field, messageOf, textField } from './thrown-value';

/** A code that a database answered with. */
export interface DatabaseCode {
  /** The `db.system.name` whose driver makes errors of this shape. */
  readonly system: string;
  readonly code: string;
}

export const SQLSTATE = /^[0-9A-Z]{5}$/;
const SQLITE_CODE = /^SQLITE_[A-Z_]{1,40}$/;
const SYMBOLIC_CODE = /^(?:[A-Z][A-Z0-9_]{1,47}|(?:NJS|DPI)-\d{3,4})$/;

/** An error of the application's can have a severity and a code of five characters too. */
const POSTGRES_ANSWER = /^(?:ERROR|FATAL|PANIC) (?:\d|F0|HV|P0|XX)/;

/** pg gives its timeouts no code and no class. */
const PG_TIMEOUTS = new Map([
  ['timeout exceeded when trying to connect', 'POOL_TIMEOUT'],
  ['Connection terminated due to connection timeout', 'CONNECT_TIMEOUT'],
  ['Query read timeout', 'QUERY_TIMEOUT'],
]);

function positiveInteger(error: unknown, name: string): number | undefined {
  const value = field(error, name);
  return Number.isSafeInteger(value) && (value as number) > 0 ? (value as number) : undefined;
}

/** Tells a database's answer from any other error by the fields that its driver sets. */
export function databaseCode(thrown: unknown): DatabaseCode | undefined {
  const error = driverErrorOf(thrown);
  const code = textField(error, 'code') ?? '';
  if (SQLITE_CODE.test(code)) return { system: 'sqlite', code };
  const severity = textField(error, 'severity');
  if (SQLSTATE.test(code) && severity) {
    const isAnswer = textField(error, 'routine') ?? POSTGRES_ANSWER.test(`${severity} ${code}`);
    if (isAnswer) return { system: 'postgresql', code };
  }

  const errno = positiveInteger(error, 'errno');
  if (errno && (field(error, 'sqlState') !== undefined || code.startsWith('ER_'))) {
    return { system: 'mysql', code: String(errno) };
  }
  const number = positiveInteger(error, 'number');
  if (number && code === 'EREQUEST') {
    return { system: 'microsoft.sql_server', code: String(number) };
  }

  const errorNum = positiveInteger(error, 'errorNum');
  if (errorNum) return { system: 'oracle.db', code: `ORA-${String(errorNum).padStart(5, '0')}` };

  // SAP HANA and Spanner give a bare number, as many errors that are no database's do.
  const bare = field(error, 'code');
  if (!Number.isSafeInteger(bare)) return undefined;
  const isAnswer =
    error !== thrown ||
    seenFailure(error)?.isFromDatabase ||
    field(error, 'sqlState') !== undefined;
  return isAnswer ? { system: 'other_sql', code: String(bare) } : undefined;
}

/**
 * `db.response.status_code`: the SQLSTATE on PostgreSQL, the error number on MySQL, MariaDB, SQL
 * Server, SAP HANA and Spanner, the result code's name on SQLite, `ORA-nnnnn` on Oracle. Undefined
 * if no database answered.
 */
export function statusCode(error: unknown): string | undefined {
  return databaseCode(error)?.code;
}

/** The status code, or else a code of the system or the driver such as `ECONNREFUSED`. */
export function errorCode(error: unknown): string | undefined {
  const driverError = driverErrorOf(error);
  const code = textField(driverError, 'code') ?? PG_TIMEOUTS.get(messageOf(driverError)) ?? '';
  return statusCode(error) ?? (SYMBOLIC_CODE.test(code) ? code : undefined);
}

/** `error.type`: the code, or else the class of the driver's error. Never a message's text. */
export function errorType(error: unknown): string {
  const driverError = driverErrorOf(error);
  return errorCode(error) ?? className(typeof driverError === 'object' ? driverError : error);
}
