import { MESSAGE_WITHHELD } from './database-message';
import { describeError } from './describe-error';
import { byForm } from './message-form';
import { clipWithoutPasswords } from './passwords';
import { safeMessageOf, withoutQuotations } from './quotations';
import { StatementFacts } from './statement-facts';
import { wordByWord } from './word-by-word';

const MAX_BYTES = 2048;
const MAX_READ_LENGTH = 16_384;

/** TypeORM's words before an error that it quotes. */
const BEFORE_ERROR =
  /^(?:Migration "[^\n]{0,300}?" failed, error: |Migrations failed, error: |(?:Postgres pool|MSSQL pool|MySQL connection|SAP HANA pool) raised an error[.:] (?:\w{0,40}[Ee]rror: )?)/;

const ERROR_PREFIX = /^(?:(?:Sqlite|Type|Range)Error: |(?:SQLITE|ER)_[A-Z_]{1,60}: ){0,2}/;

const NOTIFICATION = /^(Received NOTIFY on channel [\w$.-]{1,63}: )[^]*\.$/;

/** The message of an error that is known only as text, and probably came from a database. */
function scrubQuotedError(message: string): string {
  const prefix = ERROR_PREFIX.exec(message)?.[0] ?? '';
  const rest = message.slice(prefix.length);
  const statement = new StatementFacts();
  const safe =
    safeMessageOf(rest) ?? byForm(rest, statement)?.message ?? wordByWord(rest, statement);
  return prefix + (safe ?? MESSAGE_WITHHELD);
}

function scrub(text: string, mayBeNotice: boolean): string {
  if (mayBeNotice)
    return NOTIFICATION.test(text) ? text.replace(NOTIFICATION, '$1?') : MESSAGE_WITHHELD;
  const start = text.slice(0, MAX_READ_LENGTH);
  const beforeError = BEFORE_ERROR.exec(start)?.[0];
  if (beforeError === undefined) return withoutQuotations(start).message;
  return beforeError + scrubQuotedError(start.slice(beforeError.length));
}

/**
 * What may be recorded of the free text that TypeORM hands to `logMigration`, `logSchemaBuild` and
 * `log`. TypeORM's own words stay; the errors and payloads that it quotes lose their values.
 *
 * @param mayBeNotice Under `logNotifications`, TypeORM passes each of PostgreSQL's notices to
 * `log('info')` with nothing around it, and a notice can say anything. Pass `false` for any other call.
 */
export function scrubTypeormMessage(text: string, mayBeNotice: boolean): string {
  // The Redis cache passes the error itself.
  if (typeof text !== 'string') return describeError(text).message;
  return clipWithoutPasswords(scrub(text, mayBeNotice), MAX_BYTES);
}
