import { clip } from '../../runtime/json-size';
import { keepLatest } from '../../runtime/keep-latest';
import { withoutUrlSecrets } from '../url-secrets';
import { REDACTED } from '../values/redaction';

/** A short password or a plain word, such as `test` or `postgres`, turns up inside unrelated words. */
const LIKE_A_WORD = /^(?:[^]{1,7}|[A-Za-z]{1,11})$/;
const WORD_START = '(?<=^|[^A-Za-z0-9]|%[0-9A-F]{2}|\\\\[nrt])';
const MAX_REMEMBERED = 64;

/** An error can be recorded far from any statement, where nothing says which connection it is about. */
const remembered = new Map<string, RegExp>();
/** One password may be the start of another. */
let longestFirst: readonly (readonly [string, RegExp])[] = [];

function expressionFor(password: string): RegExp {
  const spellings = new Set([
    password,
    encodeURIComponent(Buffer.from(password).toString()),
    JSON.stringify(password).slice(1, -1),
    password.replaceAll("'", "''"),
    password.replace(/['"\\]/g, '\\$&'),
  ]);
  const anySpelling = [...spellings]
    .map((spelling) => spelling.replace(/[^\w\s]/g, '\\$&'))
    .join('|');
  return LIKE_A_WORD.test(password)
    ? new RegExp(`${WORD_START}(?:${anySpelling})(?![A-Za-z0-9])`, 'g')
    : new RegExp(anySpelling, 'g');
}

/** Makes a connection's passwords known to `withoutPasswords`. The latest ones are kept. */
export function rememberPasswords(passwords: readonly string[]): void {
  for (const password of passwords) {
    if (password === '') continue;
    const known = remembered.get(password);
    keepLatest(remembered, password, known ?? expressionFor(password), MAX_REMEMBERED);
    if (!known) longestFirst = [...remembered].sort(([a], [b]) => b.length - a.length);
  }
}

/**
 * The first `length` characters of `text` and a little more, without the connections' passwords or
 * that of any URL.
 */
export function withoutPasswords(text: string, length = Infinity): string {
  const margin = Math.max(1024, (longestFirst[0]?.[0].length ?? 0) * 9);
  let result = text.slice(0, length + margin);
  const isCut = result.length < text.length;
  for (const [, expression] of longestFirst) result = result.replace(expression, REDACTED);
  // Replacements shorten the text, which could bring a password that was cut in two into view.
  if (isCut) result = result.slice(0, Math.max(0, result.length - margin));
  return withoutUrlSecrets(result, isCut) + (isCut ? '…' : '');
}

/** Like `clip`, but passwords go first: half of one would no longer be recognised. */
export function clipWithoutPasswords(text: string, maxBytes: number): string {
  return clip(withoutPasswords(text, maxBytes), maxBytes);
}
