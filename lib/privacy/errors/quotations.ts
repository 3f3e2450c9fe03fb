// Finds a database's error inside the application's text, by evidence: the error is one that the
// application got, or the text has the whole form of one. Sharing a few words is not enough.
import { detach } from '../../runtime/detach';
import { keepLatest } from '../../runtime/keep-latest';
import { byForm, findForms, type SafeMessage } from './message-form';
import { findSerialisedError } from './serialised-error';
import { findWords, MIN_VALUE_LENGTH, StatementFacts } from './statement-facts';
import { isAllVocabulary } from './vocabulary';

/** A text of an error that may hold values: its message, its detail or its SQL. */
export interface Quotable {
  readonly text: string;
  /** What it is found by, even if whoever quotes it escapes it, changes its case or cuts it short. */
  readonly start: string;
  /** What stands in for the whole text. Without it, all from the quotation on is withheld. */
  readonly safe: SafeMessage | undefined;
  /** The starts of the statement's values, which the application may have put after it. */
  readonly values: readonly string[];
}

const REST_WITHHELD = '(rest withheld)';
const START_LENGTH = 32;
/** A shorter text turns up inside unrelated words, so it is found only as whole words. */
const MIN_START_LENGTH = 8;
const MAX_TEXT_LENGTH = 1024;
const MAX_VALUES = 32;
const MAX_REMEMBERED = 512;
const MAX_QUOTATIONS = 16;

/** What `JSON.stringify` and `inspect` add or change, however often they are applied. */
const ESCAPE = /\\+[nrt]?|[\n\r\t]/g;

const POSTGRES_DETAIL = /Key \([^]{1,300}?\)=\(|Failing row contains \(/;

/** `throw new Error('Not saved: ' + error.message)` keeps no link to the error that it quotes. */
const recent = new Map<string, Quotable>();

/** Few and short, since failures are alike, so most text is cleared without a look at each failure. */
let recentHeads: string[] | undefined;

function unescaped(text: string): string {
  return text.replace(ESCAPE, '');
}

/** In lower case and of the same length, which `İ` alone would change. */
function folded(text: string): string {
  return text.replaceAll('İ', 'i').toLowerCase();
}

/** The place in `text` of what stands at `at` once it is unescaped. */
function placeIn(text: string, at: number): number {
  let place = at;
  for (const { index, 0: escape } of text.matchAll(ESCAPE)) {
    if (index > place) break;
    place += escape.length;
  }
  return place;
}

/** The starts by which the values of a statement are found in other text. */
export function valueStarts(statement: StatementFacts): string[] {
  return statement.strings
    .map((value) => unescaped(value.slice(0, START_LENGTH)))
    .filter((start) => start.length >= MIN_VALUE_LENGTH);
}

/** Undefined if `text` holds nothing that `safe` does not. */
export function quotable(
  text: string,
  safe: SafeMessage | undefined,
  values: readonly string[],
): Quotable | undefined {
  const kept = detach(text.slice(0, MAX_TEXT_LENGTH));
  const plain = unescaped(kept);
  const shown = unescaped(safe?.message ?? '');
  let common = 0;
  while (common < plain.length && plain[common] === shown[common]) common++;
  if (common === plain.length) return undefined;
  const isWhole = kept.length === text.length && values.length <= MAX_VALUES;
  // The start reaches into the first value: what comes before that, other text may have too. After
  // words and an opening quote, as in `near "`, that is evidence enough.
  const least = plain.endsWith(' "', common) ? MIN_START_LENGTH : START_LENGTH;
  return {
    text: kept,
    start: folded(plain.slice(0, Math.max(least, common + MIN_VALUE_LENGTH))),
    safe: isWhole ? safe : undefined,
    values: isWhole ? values.map(detach) : [],
  };
}

/** Notes a text, so that it is found in later messages. The latest ones are kept. */
export function rememberQuotable(quoted: Quotable | undefined): void {
  if (!quoted || quoted.start.length < MIN_VALUE_LENGTH || isAllVocabulary(quoted.text)) return;
  keepLatest(recent, quoted.text, quoted, MAX_REMEMBERED);
  recentHeads = undefined;
}

function recentIn(lower: string): Quotable[] {
  recentHeads ??= [
    ...new Set(Array.from(recent.values(), ({ start }) => start.slice(0, MIN_START_LENGTH))),
  ];
  if (!recentHeads.some((head) => lower.includes(head))) return [];
  return [...recent.values()].filter(({ start }) => lower.includes(start));
}

/** What stands in for `text`, if it starts as the message of a recent failure does. */
export function safeMessageOf(text: string): string | undefined {
  const lower = folded(unescaped(text));
  if (!recentIn(lower).some(({ start }) => lower.startsWith(start))) return undefined;
  return recent.get(text)?.safe?.message ?? REST_WITHHELD;
}

/** Where `text` first quotes an error or one of `values`, and the known texts that start there. */
function firstQuotation(
  text: string,
  known: readonly Quotable[],
  values: readonly string[],
): { at: number; starting: Quotable[] } | undefined {
  const plain = unescaped(text);
  const lower = folded(plain);
  const candidates = [...known, ...recentIn(lower)];
  const at = [
    ...candidates.map(({ start }) =>
      start.length < MIN_START_LENGTH ? findWords(lower, start) : lower.indexOf(start),
    ),
    ...values.map((start) => plain.indexOf(start)),
    ...findForms(plain),
    plain.search(POSTGRES_DETAIL),
    findSerialisedError(plain),
  ].reduce((first, each) => (each === -1 ? first : Math.min(first, each)), Infinity);
  if (at === Infinity) return undefined;
  const starting = candidates.filter(({ start }) => lower.startsWith(start, at));
  return { at: placeIn(text, at), starting };
}

/**
 * The application's text with each database error in it as it may be recorded, and the names that
 * the first gives. Where the end of a quotation is in doubt, nothing after its start stays.
 *
 * @param known The texts of errors that come with this text, such as its `cause`.
 * @param values Text that must not show either.
 */
export function withoutQuotations(
  text: string,
  known: readonly Quotable[] = [],
  values: readonly string[] = [],
  statement = new StatementFacts(),
): SafeMessage {
  let names: SafeMessage | undefined;
  let done = '';
  let rest = text;
  let sought = values;
  for (let count = 0; count < MAX_QUOTATIONS; count++) {
    const found = firstQuotation(rest, known, sought);
    if (found === undefined) return { ...names, message: done + rest };
    done += rest.slice(0, found.at);
    const quotation = rest.slice(found.at);
    const [whole] = found.starting
      .filter((each) => quotation.startsWith(each.text))
      .sort((a, b) => b.text.length - a.text.length);
    if (whole?.safe === undefined) {
      // A known text may be a raised one, whatever form it imitates.
      const safe = found.starting.length > 0 ? undefined : byForm(quotation, statement);
      return { ...(names ?? safe), message: done + (safe?.message ?? REST_WITHHELD) };
    }
    names ??= whole.safe;
    done += whole.safe.message;
    rest = quotation.slice(whole.text.length);
    sought = [...sought, ...whole.values];
  }
  return { ...names, message: done + REST_WITHHELD };
}
