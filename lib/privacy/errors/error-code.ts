import { className, driverErrorOf, field, textField } from './thrown-value';

/** A code that a database answered with. */
export interface DatabaseCode {
  /** The `db.system.name` whose driver makes errors of this shape. */
  readonly system: string;
  readonly code: string;
}

const SQLSTATE = /^[0-9A-Z]{5}$/;
const SQLITE_CODE = /^SQLITE_[A-Z_]{1,40}$/;
const SYMBOLIC_CODE = /^(?:[A-Z][A-Z0-9_]{1,47}|(?:NJS|DPI)-\d{3,4})$/;

function positiveInteger(error: unknown, name: string): number | undefined {
  const value = field(error, name);
  return Number.isSafeInteger(value) && (value as number) > 0 ? (value as number) : undefined;
}

/** Tells a database's answer from any other error by the fields that its driver sets. */
export function databaseCode(thrown: unknown): DatabaseCode | undefined {
  const error = driverErrorOf(thrown);
  const code = textField(error, 'code') ?? '';
  if (SQLITE_CODE.test(code)) return { system: 'sqlite', code };
  // The severity rules out system codes of five letters, such as EPIPE.
  if (SQLSTATE.test(code) && textField(error, 'severity')) return { system: 'postgresql', code };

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
  return undefined;
}

/**
 * `db.response.status_code`: the SQLSTATE on PostgreSQL, the error number on MySQL, MariaDB and
 * SQL Server, the result code's name on SQLite, `ORA-nnnnn` on Oracle. Undefined if no database answered.
 */
export function statusCode(error: unknown): string | undefined {
  return databaseCode(error)?.code;
}

/** The status code, or else a code of the system or the driver such as `ECONNREFUSED`. */
export function errorCode(error: unknown): string | undefined {
  const code = textField(driverErrorOf(error), 'code') ?? '';
  return statusCode(error) ?? (SYMBOLIC_CODE.test(code) ? code : undefined);
}

/** `error.type`: the code, or else the class of the driver's error. Never anything from a message. */
export function errorType(error: unknown): string {
  const driverError = driverErrorOf(error);
  return errorCode(error) ?? className(typeof driverError === 'object' ? driverError : error);
}
