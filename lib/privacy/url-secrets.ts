// A password that nobody encoded can hold `/`, `?` and `@`, so nothing tells `//app:123/x9@broker`
// from a host, a port and a path. Whatever may be a password is hidden.
import { REDACTED, Redaction } from './values/redaction';

/** From the slashes to white space, or to the next string of JSON. */
const URL_TEXT = /:\/\/\S*?(?=\s|"[}\]]*,"|$)/g;
/** A user can be an email address. The colons of an IPv6 address start no password. */
const USER = /:\/\/(?!\[[\da-f:.]+[\]%])[^\s:/]*:/i;
/** Before a space, digits are taken for a port only in a web address. */
const PORT = /\d{1,5}\b(?! )|(?<=https?:\/\/[^\s:/]*:)\d{1,5} /;
/** What is no port has to be a password, even if there are spaces before its `@`. */
const SPACED_PASSWORD = new RegExp(
  `(${USER.source})(?!${PORT.source}|\\s|:)[^@"\\r\\n]{1,256}@`,
  'gi',
);
/** With no password after it, the user is often a token. */
const LONE_USER = /:\/\/[^/?#@]+@/g;
/** And on the web it is one beside a password too: `https://token:x-oauth-basic@host`. */
const WEB_USER = /(?<=https?:\/\/)[^\s:/]+:(?=\[redacted\]@)/gi;
const PARAMETER = /[?&;#]([\w.%[\]-]+)=/g;

const redaction = new Redaction();

/** Where the value of the first parameter such as `?password=` starts; else the URL's end. */
function secretStart(url: string): number {
  for (const { index, 0: key, 1: name = '' } of url.matchAll(PARAMETER)) {
    if (redaction.hides(name)) return index + key.length;
  }
  return url.length;
}

/** A password runs to the last `@`, and a secret parameter to the end, since it can hold `&`. */
function withoutSecrets(url: string): string {
  const user = USER.exec(url);
  const start = user ? user.index + user[0].length : Infinity;
  const end = url.lastIndexOf('@');
  const secret = secretStart(url);
  const tail = secret < url.length ? REDACTED : '';
  if (start >= Math.min(end, secret)) {
    return url.slice(0, secret).replace(LONE_USER, `://${REDACTED}@`) + tail;
  }
  return url.slice(0, start) + REDACTED + (end < secret ? url.slice(end, secret) + tail : '');
}

/**
 * The text without the password of any URL in it, and without a parameter such as `?password=`.
 *
 * @param isCut Whether the text goes on, so that the `@` of its last URL may be yet to come.
 */
export function withoutUrlSecrets(text: string, isCut: boolean): string {
  if (!text.includes('://')) return text;
  const shown = (isCut ? `${text}@` : text)
    .replace(SPACED_PASSWORD, `$1${REDACTED}@`)
    .replace(URL_TEXT, withoutSecrets)
    .replace(WEB_USER, '');
  return isCut ? shown.replace(/@$/, '') : shown;
}
