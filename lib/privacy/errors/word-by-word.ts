// The rule for a message that has no form of its own. Each word that it lets through is from a fixed
// vocabulary or from the sanitised SQL, so it holds whatever the server or an extension has written.
import { HIDDEN, type StatementFacts } from './statement-facts';
import { isInVocabulary } from './vocabulary';

/** MySQL's primary key, and the names that TypeORM gives to constraints. */
export const GENERATED_CONSTRAINT = /^(?:PRIMARY|(?:PK|UQ|IDX|REL|FK|CHK|XCL)_[0-9a-f]{26,27})$/;

/** Any quote but the apostrophe of `can't`. */
const QUOTE = /["`«»„“”‘’]|(?<!n)'|'(?!t\b)/g;
const PUNCTUATED = /^([([@]*)(.*?)((?:\(s\))?[()\].,:;]*)$/;
const SIGN = /^(?:[*#,]*|#\d{1,3})$/;
const DOTTED_NAME = /^[\p{L}\p{N}_$.]+$/u;

/** MySQL cuts a message at 512 bytes, and the quote that ends a value may go with the rest. */
const MAX_WHOLE_BYTES = 500;

function shownName(text: string, statement: StatementFacts): string {
  if (statement.uses(text) || statement.shows(text) || GENERATED_CONSTRAINT.test(text)) return text;
  return DOTTED_NAME.test(text) ? statement.usedName(text) : HIDDEN;
}

function shownWords(text: string, statement: StatementFacts): string {
  return statement.withoutValues(text).replace(/\S+/g, (piece) => {
    const [, before = '', word = '', after = ''] = PUNCTUATED.exec(piece) ?? [];
    const isKnown = SIGN.test(word) || word.split(/[-/_=]/).every(isInVocabulary);
    return isKnown ? piece : before + shownName(word, statement) + after;
  });
}

/** The text outside the quotes, at the even places, and each quotation as it may be shown. */
function splitAtQuotes(message: string, statement: StatementFacts): string[] {
  const [open, close, ...later] = Array.from(message.matchAll(QUOTE), ({ index }) => index);
  if (open === undefined) return [message];
  const before = message.slice(0, open);
  const quote = message.charAt(open);
  if (close === undefined) return [before, quote + HIDDEN];

  const quoted = message.slice(open + 1, close);
  const name = shownName(quoted, statement);
  const isWhole =
    message[close] === quote &&
    !/^[\p{L}\p{N}]/u.test(message.slice(close + 1)) &&
    !statement.strings.some((value) => value.startsWith(quoted + quote));
  if (name !== HIDDEN && isWhole) {
    return [before, quote + name + quote, ...splitAtQuotes(message.slice(close + 1), statement)];
  }
  // A value can hold quotes, so only the last one is sure to end it.
  const last = later.at(-1) ?? close;
  return [before, quote + HIDDEN + message.charAt(last), message.slice(last + 1)];
}

/**
 * The message with `?` for each number, each unknown word and whatever is quoted, but for the
 * statement's own names. Undefined if it does not read like an English message of a database's.
 */
export function wordByWord(message: string, statement: StatementFacts): string | undefined {
  if (statement.isValue(message)) return undefined;
  const isLong = Buffer.byteLength(message) > MAX_WHOLE_BYTES;
  const start = message.slice(0, MAX_WHOLE_BYTES);
  const parts = splitAtQuotes(start, statement)
    .slice(0, isLong ? 2 : undefined)
    .map((part, at) => (at % 2 === 0 ? shownWords(part, statement) : part));
  const words = parts.flatMap((part, at) => (at % 2 === 0 && part.match(/[^\s.,:;]+/g)) || []);
  const hidden = words.filter((word) => word.includes(HIDDEN)).length;
  const isReadable = words.length >= Math.max(2, hidden * 3) && !parts[0]?.startsWith(HIDDEN);
  return isReadable ? parts.join('') + (isLong ? '…' : '') : undefined;
}
