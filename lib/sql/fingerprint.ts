import { foldCase } from './characters';
import { wordSet } from './keywords';
import type { Walker } from './walker';

// Fingerprints are stored in dashboards and ignore lists: no constant here may ever change.
const HIGH_SEED = 0x243f6a88;
const LOW_SEED = 0x13198a2e;
const SEMICOLON = 0x3b;
const VALUE = 0x10001;
const NAME_END = 0x10002;
const MAX_LIST_NESTING = 32;
const MAX_DISTINCT_ITEMS = 16;
const SAVEPOINT_VERBS = wordSet('RELEASE ROLLBACK SAVE SAVEPOINT');

/** An `IN`, `ARRAY` or `VALUES` list. Items are hashed apart, so that repeats can be left out. */
interface List {
  /** The depth of brackets at which its commas stand. */
  readonly depth: number;
  readonly isRows: boolean;
  readonly items: number[];
  /** The hash of all that came before the current item. */
  high: number;
  low: number;
}

/** A 64-bit hash of a statement's tokens that ignores its values and the length of its lists. */
export class Fingerprint {
  #high = HIGH_SEED;
  #low = LOW_SEED;
  #depth = 0;
  #list: List | undefined;
  readonly #outerLists: (List | undefined)[] = [];
  #previous = ';';
  /** A semicolon counts only once another segment follows it. */
  #owesSemicolon = false;
  #namesSavepoint = false;
  #sign = '';

  /** Whether the last token was the comma between two rows of `VALUES`. */
  get isBetweenRows(): boolean {
    const list = this.#list;
    return list?.isRows === true && list.depth === this.#depth && this.#previous === ',';
  }

  /** Adds the current token, which is no comment. A sign counts only if no value follows it. */
  add(token: Walker): void {
    const { role, kind, symbol } = token;
    // Stored fingerprints count PostgreSQL's ? operator as a value.
    if (role === 'punctuation' && kind !== 'placeholder') this.#addPunctuation(symbol);
    else if (role === 'word') this.#addName(token);
    else if (role === 'sign') this.#sign = symbol;
    else this.#addValue();
  }

  #addValue(): void {
    this.#sign = '';
    this.#advance('');
    this.#mix(VALUE);
  }

  #addName({ sql, start, end, kind, symbol }: Walker): void {
    if (this.#previous === ';') this.#namesSavepoint = SAVEPOINT_VERBS.has(symbol);
    if (this.#standsForValue(symbol)) return this.#addValue();
    this.#advance(symbol);
    if (kind === 'word') {
      for (let at = start; at < end; at += 1) this.#mix(foldCase(sql.charCodeAt(at)));
    } else {
      for (let at = start + 1; at < end - 1; at += 1) this.#mix(sql.charCodeAt(at));
    }
    this.#mix(NAME_END);
  }

  #addPunctuation(symbol: string): void {
    const previous = this.#previous;
    if (symbol === ';') {
      while (this.#list !== undefined) this.#closeList(this.#list);
      this.#owesSemicolon ||= previous !== ';';
      this.#previous = symbol;
      this.#namesSavepoint = false;
      return;
    }
    this.#advance(symbol);
    const list = this.#list?.depth === this.#depth ? this.#list : undefined;
    if (symbol === ',' && list !== undefined) return this.#closeItem(list);
    if (symbol === ')' || symbol === ']') {
      if (list !== undefined) this.#closeList(list);
      this.#depth -= 1;
    }
    const opens = symbol === '(' || symbol === '[';
    if (opens && (previous === 'VALUES' || previous === 'VALUE')) this.#openList(true);
    for (let at = 0; at < symbol.length; at += 1) this.#mix(symbol.charCodeAt(at));
    if (!opens) return;
    this.#depth += 1;
    if (previous === 'IN' || previous === 'ARRAY') this.#openList(false);
  }

  /** The hash, as 16 hex digits. */
  finish(): string {
    while (this.#list !== undefined) this.#closeList(this.#list);
    // A few more rounds spread the last character over all the digits.
    for (let round = 0; round < 4; round += 1) this.#mix(NAME_END);
    return toHex(this.#high) + toHex(this.#low);
  }

  /** TypeORM writes NULL or DEFAULT for a missing value, and numbers its savepoints by depth. */
  #standsForValue(symbol: string): boolean {
    const previous = this.#previous;
    if (symbol === 'NULL') return previous !== 'IS' && previous !== 'NOT';
    if (symbol === 'DEFAULT') return this.#list !== undefined || previous === '=';
    return symbol === '' && this.#namesSavepoint;
  }

  #advance(symbol: string): void {
    if (this.#owesSemicolon) {
      this.#owesSemicolon = false;
      this.#mix(SEMICOLON);
    }
    if (this.#sign !== '') {
      this.#mix(this.#sign.charCodeAt(0));
      this.#sign = '';
    }
    const list = this.#list;
    if (list !== undefined && list.isRows && list.depth === this.#depth) {
      if (symbol !== ',' && symbol !== '(' && symbol !== 'ROW') this.#closeList(list);
    } else if (symbol === 'ROW' && this.#previous === 'VALUES') {
      this.#openList(true);
    }
    this.#previous = symbol;
  }

  #openList(isRows: boolean): void {
    if (this.#outerLists.length === MAX_LIST_NESTING) return;
    this.#outerLists.push(this.#list);
    this.#list = { depth: this.#depth, isRows, items: [], high: this.#high, low: this.#low };
    this.#high = HIGH_SEED;
    this.#low = LOW_SEED;
  }

  #closeItem(list: List): void {
    const high = this.#high;
    const low = this.#low;
    const item = high * 0x100000 + (low >>> 12);
    const isFull = list.items.length === MAX_DISTINCT_ITEMS;
    // Past that limit a repeat cannot be told, and the number of rows must never count.
    if (!list.items.includes(item) && !(isFull && list.isRows)) {
      if (!isFull) list.items.push(item);
      this.#high = list.high;
      this.#low = list.low;
      this.#mix(high);
      this.#mix(low);
      list.high = this.#high;
      list.low = this.#low;
    }
    this.#high = HIGH_SEED;
    this.#low = LOW_SEED;
  }

  #closeList(list: List): void {
    this.#closeItem(list);
    this.#high = list.high;
    this.#low = list.low;
    this.#list = this.#outerLists.pop();
  }

  /** Each step can be undone, so a long statement loses nothing of its start. */
  #mix(code: number): void {
    const high = Math.imul(this.#high ^ code, 0x9e3779b1);
    const low = Math.imul(this.#low ^ code, 0x85ebca6b);
    this.#high = high ^ (low >>> 15);
    this.#low = ((low ^ (low >>> 13)) + this.#high) | 0;
  }
}

function toHex(half: number): string {
  return (half >>> 0).toString(16).padStart(8, '0');
}
