import { MessageForm, type MessagePart } from './message-form';
import { DRIVER_FORMS, TYPEORM_FORMS } from './messages/client';
import { MYSQL_FORMS } from './messages/mysql';
import { ORACLE_FORMS } from './messages/oracle';
import { POSTGRES_FORMS } from './messages/postgres';
import { SQL_SERVER_FORMS } from './messages/sql-server';
import { SQLITE_FORMS } from './messages/sqlite';

/** Only a value makes a message longer than twice this, and a value stands in its middle or end. */
const END_LENGTH = 1000;

let compiled: readonly MessageForm[] | undefined;

/** Every form, whatever the database: an error can be recorded where nothing says which that was. */
export function knownForms(): readonly MessageForm[] {
  compiled ??= [
    ...POSTGRES_FORMS,
    ...MYSQL_FORMS,
    ...SQLITE_FORMS,
    ...SQL_SERVER_FORMS,
    ...ORACLE_FORMS,
    ...DRIVER_FORMS,
    ...TYPEORM_FORMS,
  ].map((form) => new MessageForm(form));
  return compiled;
}

/** The parts of a message, by the first form that it fits. */
export function readMessage(message: string): MessagePart[] | undefined {
  const bounded =
    message.length > 2 * END_LENGTH
      ? message.slice(0, END_LENGTH) + message.slice(-END_LENGTH)
      : message;
  for (const form of knownForms()) {
    const parts = form.read(bounded);
    if (parts !== undefined) return parts;
  }
  return undefined;
}
