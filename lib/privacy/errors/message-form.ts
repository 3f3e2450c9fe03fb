/**
 * A message that has a known form is written anew from that form: its fixed text, and what each
 * `{slot}` may show. `{a|b}` is a choice of fixed texts. On PostgreSQL and MySQL a message needs a
 * form only to show or name more than `word-by-word.ts` would, or to be found in other text.
 */
import { ANYTHING, SLOTS, type SchemaNames, type Slot } from './form-slots';
import { DRIVER_FORMS, TYPEORM_FORMS } from './messages/client';
import { MYSQL_FORMS } from './messages/mysql';
import { ORACLE_FORMS } from './messages/oracle';
import { POSTGRES_FORMS } from './messages/postgres';
import { SQL_SERVER_FORMS } from './messages/sql-server';
import { SQLITE_FORMS } from './messages/sqlite';
import { HIDDEN, type StatementFacts } from './statement-facts';

/** A message without its values. */
export interface SafeMessage extends SchemaNames {
  message: string;
}

/** A slot, or the form's own words: one text, or a choice of several. */
type Piece = Slot & { readonly texts?: readonly string[] };

/** Finds a form inside other text. Every match has the `clue`, which is far quicker to look for. */
interface Search {
  readonly clue: string;
  readonly pattern: RegExp;
}

interface Form {
  readonly pieces: readonly Piece[];
  readonly whole: RegExp;
  readonly search: Search | undefined;
}

/** With this much of a form's own text before a value, even a message that is cut short is found. */
const MIN_OPENING_LENGTH = 15;
const MIN_CUT_LENGTH = 3;
/** Only a value makes a message longer than twice this, and a value stands in its middle or end. */
const MAX_VALUE_LENGTH = 1000;
/** Bounded, since a search starts again at every position. */
const SOUGHT_VALUE = `[^]{0,${MAX_VALUE_LENGTH}}?`;

const escape = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

function pieceOf(text: string): Piece {
  const inside = text.replace(/^\{|\}$/g, '');
  const texts = inside.split('|');
  if (inside === text || texts.length > 1) {
    return { pattern: texts.map(escape).join('|'), show: (own) => own, texts };
  }
  const slot = SLOTS[inside];
  if (slot === undefined) throw new Error(`Unknown slot ${text}`);
  return slot;
}

function sought(pieces: readonly Piece[]): string {
  return pieces.map(({ pattern }) => `(?:${pattern.replaceAll(ANYTHING, SOUGHT_VALUE)})`).join('');
}

function longestText(pieces: readonly Piece[]): string {
  const fixed = pieces.flatMap(({ texts }) => (texts?.length === 1 ? texts : []));
  return fixed.sort((a, b) => b.length - a.length)[0] ?? '';
}

/** How a text that was cut short ends: inside a value before its `quote`, or in the words `after` it. */
function cutShort(quote: string, after: string): string {
  const inside = `(?:[^${quote}]|[${quote}](?=\\w))`;
  const starts = Array.from(after, (_, length) => escape(after.slice(0, length))).slice(
    MIN_CUT_LENGTH,
  );
  const cuts = [`${inside}{${MAX_VALUE_LENGTH}}`, `${inside}{1,${MAX_VALUE_LENGTH}}$`];
  if (starts.length > 0) cuts.push(`${SOUGHT_VALUE}(?:${starts.join('|')})(?:…|\\.{3})?$`);
  return cuts.join('|');
}

/** A form is found by its own text on both sides of the first slot that can hold anything. */
function searchFor(pieces: readonly Piece[]): Search {
  const open = pieces.findIndex(({ pattern }) => pattern.includes(ANYTHING));
  const opening = pieces.slice(0, open);
  const around = pieces.slice(0, open + 2);
  const ownText = opening.map(({ texts }) => texts?.[0] ?? '').join('');
  const quote = /['"(]$/.exec(ownText)?.[0].replace('(', ')');
  if (quote === undefined || ownText.length < MIN_OPENING_LENGTH) {
    return { clue: longestText(around), pattern: new RegExp(sought(around)) };
  }
  const cut = `${sought(opening)}(?:${cutShort(quote, pieces[open + 1]?.texts?.[0] ?? '')})`;
  return { clue: longestText(opening), pattern: new RegExp(`${sought(around)}|${cut}`) };
}

function compile(form: string): Form {
  const pieces = (form.match(/\{[^}]*\}|[^{]+/g) ?? []).map(pieceOf);
  return {
    pieces,
    whole: new RegExp(`^${pieces.map(({ pattern }) => `(${pattern})`).join('')}$`),
    search: pieces.some(({ holdsValue }) => holdsValue) ? searchFor(pieces) : undefined,
  };
}

let compiled: readonly Form[] | undefined;

/** Every form, whatever the database: an error can be recorded where nothing says which that was. */
function forms(): readonly Form[] {
  compiled ??= [
    ...POSTGRES_FORMS,
    ...MYSQL_FORMS,
    ...SQLITE_FORMS,
    ...SQL_SERVER_FORMS,
    ...ORACLE_FORMS,
    ...DRIVER_FORMS,
    ...TYPEORM_FORMS,
  ].map(compile);
  return compiled;
}

/** The message as the first form that fits the whole of it shows it. Undefined if none fits. */
export function byForm(message: string, statement: StatementFacts): SafeMessage | undefined {
  const bounded =
    message.length > 2 * MAX_VALUE_LENGTH
      ? message.slice(0, MAX_VALUE_LENGTH) + message.slice(-MAX_VALUE_LENGTH)
      : message;
  for (const { whole, pieces } of forms()) {
    const match = whole.exec(bounded);
    if (match === null) continue;
    const safe: SafeMessage = { message: '' };
    for (const [at, { show, names }] of pieces.entries()) {
      const shown = show(match[at + 1] ?? '', statement);
      safe.message += shown;
      if (shown !== HIDDEN) Object.assign(safe, names?.(shown));
    }
    return safe;
  }
  return undefined;
}

/** Each place where `text` starts to quote a message whose form can hold a value, or -1. */
export function findForms(text: string): number[] {
  return forms().map(({ search }) =>
    search && text.includes(search.clue) ? text.search(search.pattern) : -1,
  );
}
