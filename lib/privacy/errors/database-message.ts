import { databaseCode, errorCode, type DatabaseCode } from './error-code';
import { failureKind, wasRaised } from './failure-kind';
import { byForm, type SafeMessage } from './message-form';
import type { StatementFacts } from './statement-facts';
import { className, driverErrorOf, messageOf, textField } from './thrown-value';
import { GENERATED_CONSTRAINT, wordByWord } from './word-by-word';

export const MESSAGE_WITHHELD = '(message withheld)';

/** The start of PostgreSQL's detail, `Key (a, b)=(`, in any language. An expression does not fit. */
const KEY_COLUMNS = /^[^()]{1,20}\(([\p{L}_"][\p{L}\p{N}_$", ]{0,300})\)=\(/u;

const QUOTED_NAME = /(?<=['"`«»„“]\s?)[\p{L}_][\p{L}\p{N}_$.]{0,127}(?=\s?['"`«»“”])/gu;

/** sqlite3 and the `mysql` package put the code before the message. */
const CODE_PREFIX = /^(?:(?:SQLITE|ER|WARN)_[A-Z0-9_]{1,80}|UNKNOWN_CODE_PLEASE_REPORT): /;

/** MySQL's errors about one column, which their messages name last in every language. */
const COLUMN_ERRORS = new Set(['1048', '1264', '1265', '1364', '1366', '1292', '1406']);

/** The message as the database wrote it. */
export function driverMessage(thrown: unknown): string {
  return messageOf(driverErrorOf(thrown)).replace(CODE_PREFIX, '');
}

/** Of a message in no known form, keeps its harmless words, or else the kind of failure. */
function withoutForm(
  error: unknown,
  message: string,
  answer: DatabaseCode | undefined,
  statement: StatementFacts,
): SafeMessage {
  // sqlite3 has no extended codes, but every constraint that SQLite itself reports has a known form.
  if (answer?.code === 'SQLITE_CONSTRAINT') return { message: answer.code };

  const quoted = message.slice(0, 2000).match(QUOTED_NAME) ?? [];
  const constraint = quoted.findLast((name) => GENERATED_CONSTRAINT.test(name));
  const used = [...new Set(quoted)].filter((name) => statement.uses(name)).slice(-5);
  const isAboutColumn = answer?.system === 'mysql' && COLUMN_ERRORS.has(answer.code);

  const kind = answer ? failureKind(error, answer) : (errorCode(error) ?? kindOfThrown(error));
  const names = used.length > 0 ? `; it names ${used.join(', ')}` : '';
  // The vocabulary is that of these two.
  const words =
    answer?.system === 'postgresql' || answer?.system === 'mysql'
      ? wordByWord(message, statement)
      : undefined;
  return {
    message: words ?? `${kind} (message withheld${names})`,
    constraint,
    column: isAboutColumn ? used.at(-1) : undefined,
  };
}

function kindOfThrown(error: unknown): string {
  return typeof error === 'object' ? className(error) : 'Error';
}

/** PostgreSQL sends the names beside the message, so they are there in any language. */
function withPostgresNames(safe: SafeMessage, error: unknown): SafeMessage {
  const constraint = textField(error, 'constraint');
  const keyColumns = constraint && KEY_COLUMNS.exec(textField(error, 'detail') ?? '')?.[1];
  return {
    message: safe.message,
    constraint: constraint ?? safe.constraint,
    table: textField(error, 'table') ?? safe.table,
    column: textField(error, 'column') ?? keyColumns?.replaceAll('"', '') ?? safe.column,
  };
}

/** What may be recorded of an error that a database or its driver threw. */
export function databaseMessage(thrown: unknown, statement: StatementFacts): SafeMessage {
  const error = driverErrorOf(thrown);
  const answer = databaseCode(thrown);
  // RAISE can fill the constraint, table and column with values too.
  if (answer && wasRaised(error, answer)) return { message: answer.code };

  const message = driverMessage(thrown);
  // The lines after Oracle's first hold the row's values and the PL/SQL stack.
  const text = answer?.system === 'oracle.db' ? message.replace(/\n[^]*/, '') : message;
  const safe = byForm(text, statement) ?? withoutForm(error, message, answer, statement);
  return answer?.system === 'postgresql' ? withPostgresNames(safe, error) : safe;
}
