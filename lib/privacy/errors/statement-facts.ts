import type { Query } from '../query';
import type { ShownValues } from '../values/shown-values';
import { field } from './thrown-value';

/** What stands in for a value in a message. */
export const HIDDEN = '?';

const WORD_CHARACTER = /[\p{L}\p{N}_$@]/u;
const MAX_SEARCHED_LENGTH = 200;
/** A shorter value would be found in text that does not quote it. */
export const MIN_VALUE_LENGTH = 4;
const MAX_VALUES = 100_000;
const MAX_DEPTH = 3;

function collectStrings(value: unknown, depth: number, strings: string[]): void {
  if (['string', 'number', 'bigint'].includes(typeof value)) strings.push(String(value));
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return;
  if (depth === MAX_DEPTH) return;
  for (const key of Object.keys(value)) {
    if (strings.length >= MAX_VALUES) return;
    collectStrings(field(value, key), depth + 1, strings);
  }
}

function joins(left = '', right = ''): boolean {
  return WORD_CHARACTER.test(left) && WORD_CHARACTER.test(right);
}

/** Where `text` first has `words`, and not as a part of longer ones; else -1. */
export function findWords(text: string, words: string): number {
  if (words === '') return -1;
  for (let at = text.indexOf(words); at !== -1; at = text.indexOf(words, at + 1)) {
    const end = at + words.length;
    if (!joins(text[at - 1], words[0]) && !joins(words.at(-1), text[end])) return at;
  }
  return -1;
}

const hasWords = (text: string, words: string): boolean => findWords(text, words) !== -1;

/** What a failed statement tells about the words in its error: which are names, and which values. */
export class StatementFacts {
  readonly #query: Query | undefined;
  readonly #sanitised: string;
  readonly #shown: ShownValues | undefined;
  #strings: string[] | undefined;

  constructor(query?: Query, shown?: ShownValues) {
    this.#shown = shown;
    this.#query = query;
    this.#sanitised = query?.reading.text.toLowerCase() ?? '';
  }

  /** False for an error that has been parted from its statement. */
  get isKnown(): boolean {
    return this.#query !== undefined;
  }

  /** The strings and numbers among the parameters. */
  get strings(): readonly string[] {
    if (this.#strings === undefined) {
      this.#strings = [];
      try {
        collectStrings(this.#query?.parameters, 0, this.#strings);
      } catch {
        // A Proxy that throws has no values for a driver to send either.
      }
    }
    return this.#strings;
  }

  /** Whether the sanitised SQL has `text` as whole words, so that showing it reveals nothing new. */
  uses(text: string): boolean {
    return text.length <= MAX_SEARCHED_LENGTH && hasWords(this.#sanitised, text.toLowerCase());
  }

  /** The end of a dotted name that the statement uses: MySQL puts the database before a name. */
  usedName(text: string): string {
    if (this.uses(text)) return text;
    const parts = text.split('.').map((part) => part.replace(/^"|"$/g, ''));
    if (parts.length > 4) return HIDDEN;
    const lastUnused = parts.findLastIndex((part) => !this.uses(part));
    return parts.slice(lastUnused + 1).join('.') || HIDDEN;
  }

  /** Whether `text` is a value that the options let the statement's own record show. */
  shows(text: string): boolean {
    return this.#shown?.includes(text) === true;
  }

  /** `text` with `?` for each parameter that stands in it as whole words. */
  withoutValues(text: string): string {
    return this.strings
      .filter((value) => value.length >= MIN_VALUE_LENGTH && hasWords(text, value))
      .reduce(
        (result, value) => (this.uses(value) ? result : result.replaceAll(value, HIDDEN)),
        text,
      );
  }

  /** Whether the statement has `text` in a parameter or a literal, and nowhere as a name. */
  isValue(text: string): boolean {
    if (this.#query === undefined || this.uses(text)) return false;
    return hasWords(this.#query.sql, text) || this.strings.some((value) => hasWords(value, text));
  }
}
