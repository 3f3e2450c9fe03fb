import { describeError } from './describe-error';
import { readMessage } from './known-forms';
import { clipWithoutPasswords } from './passwords';
import { quotesRaised } from './quotations';
import { rewriteMessage } from './rewrite-message';
import { StatementFacts } from './statement-facts';

const MAX_BYTES = 2048;
const MAX_READ_LENGTH = 16_384;

/** TypeORM's words before an error that it quotes. */
const BEFORE_ERROR =
  /^(?:Migration "[^\n]{0,300}?" failed, error: |Migrations failed, error: |(?:Postgres pool|MSSQL pool|MySQL connection|SAP HANA pool) raised an error[.:] (?:\w{0,40}[Ee]rror: )?)/;

const ERROR_PREFIX = /^(?:(?:Sqlite|Type|Range)Error: |SQLITE_[A-Z_]{1,40}: ){0,2}/;

const BEFORE_PAYLOAD = /^Received NOTIFY on channel [^:\n]{0,63}: /;

/** How TypeORM's other messages start. They go on with names from the schema or the source code. */
const OWN_WORDS = new RegExp(
  `^(?:${[
    '\\d+ migrations (?:were found in the source|are already loaded in|are new migrations must)',
    '\\S+ is the last executed migration\\. It was executed on ',
    'Migration \\S+ has been (?:\\(fake\\) | )?(?:executed|reverted) successfully\\.$',
    'No migrations (?:are pending$|were found in the database\\. Nothing to revert!$)',
    'Now reverting it\\.\\.\\.$',
    '\\[(?: \\]|X\\] \\d+) \\S+$',
    'adding new (?:(?:check|exclusion|unique) constraints: |indices ")',
    'columns (?:changed in "|dropped in \\S+: )',
    'creating a (?:foreign keys|new table|new view): ',
    'dropping (?:an index|an old view|old (?:check|exclusion|unique) constraint): ',
    'dropping (?:old foreign keys|related (?:foreign keys|indices|unique constraints)) of ',
    'new columns added: ',
    'renaming column "',
    'At least one of the entities has ',
    'The extension "[\\w-]+" (?:cannot be installed|is not available on this)',
    'Could not retrieve available extensions\\. ',
    'Attempted to set parseInt8 option, ',
    '(?:No classes were|All classes) found using (?:the )?provided glob pattern',
  ].join('|')})`,
);

const WITHHELD = '(message withheld)';

function bounded(text: string): string {
  return clipWithoutPasswords(text, MAX_BYTES);
}

/**
 * Scrubs the message of an error that is known only as text and probably came from a database. So,
 * unlike the application's own words, it stays only if it has a known form.
 */
function scrubQuotedError(message: string): string {
  const prefix = ERROR_PREFIX.exec(message)?.[0] ?? '';
  const rest = message.slice(prefix.length);
  const parts = quotesRaised(rest) ? undefined : readMessage(rest);
  return prefix + (parts ? rewriteMessage(parts, new StatementFacts()).message : WITHHELD);
}

/**
 * What may be recorded of the free text that TypeORM hands to `logMigration`, `logSchemaBuild` and
 * `log`. TypeORM's own words stay; the errors and payloads that it quotes lose their values.
 *
 * @param mayBeNotice Under `logNotifications`, TypeORM passes each of PostgreSQL's notices to
 * `log('info')` with nothing around it, so text that is not TypeORM's own is withheld. Pass `false`
 * for any other call: such text is then the application's, and is kept up to any database error in it.
 */
export function scrubTypeormMessage(text: string, mayBeNotice = true): string {
  // The Redis cache passes the error itself.
  if (typeof text !== 'string') return describeError(text).message;
  const start = text.slice(0, MAX_READ_LENGTH);

  const beforeError = BEFORE_ERROR.exec(start)?.[0];
  if (beforeError !== undefined) {
    return bounded(beforeError + scrubQuotedError(start.slice(beforeError.length)));
  }
  const beforePayload = BEFORE_PAYLOAD.exec(start)?.[0];
  if (beforePayload !== undefined) return bounded(`${beforePayload}?`);
  if (OWN_WORDS.test(start)) return bounded(start);
  if (mayBeNotice) return WITHHELD;
  return start && describeError(start).message;
}
