import { wordSet } from './keywords';
import type { Tokenizer } from './tokenizer';

const BEFORE_VALUE = wordSet(`
  = == <> != < > <= >= <=> || -> ->> BETWEEN DEFAULT ELSE ESCAPE GLOB ILIKE IN IS LIKE MATCH REGEXP
  THEN VALUES`);
const AFTER_VALUE = wordSet(`
  ; AND AS BY CHECK COLLATE CONFLICT CONSTRAINT DELETE END EXEC FROM HAVING INDEX INSERT INTO JOIN ON
  OR OUTPUT REFERENCES RETURNING SELECT SET TABLE UPDATE USING WHEN WHERE`);
const MAX_DEPTH = 64;
const LIKE_A_NAME = /^"[\p{L}_][\p{L}\p{N}_$]*"$/u;

/**
 * SQLite reads `"x"` as a string if no column has that name. The schema is not known here, so it
 * counts as a string wherever a value usually stands, unless it is part of a dotted name.
 * Where `"x"` is always a name, `"ann@example.com"` in such a place was still meant as a string.
 */
export class DoubleQuotedStrings {
  #previous = '';
  #beforePrevious = '';
  #depth = 0;
  /** For each open bracket, whether it stands where a value is expected. */
  readonly #bracketIsValue: boolean[] = [false];
  #expectsValue = false;
  #inBetween = false;
  #lastColumn = '';

  /** Whether the token is such a string. It must see every token but the comments. */
  includes(token: Tokenizer): boolean {
    const { symbol } = token;
    const isString = token.kind === 'identifier' && this.#isString(token);
    if (symbol === ',') this.#expectsValue = this.#bracketIsValue[this.#depth] ?? true;
    else if (symbol === '(') this.#open();
    else if (symbol === ')') this.#close();
    else if (symbol !== '') this.#readOperator(symbol);
    this.#beforePrevious = this.#previous;
    this.#previous = symbol;
    return isString;
  }

  #open(): void {
    // The rows of VALUES after the first follow a comma.
    const isRow = this.#previous === ',' && this.#beforePrevious === ')';
    this.#depth += 1;
    if (isRow && this.#bracketIsValue[this.#depth] === true) this.#expectsValue = true;
    if (this.#depth < MAX_DEPTH) this.#bracketIsValue[this.#depth] = this.#expectsValue;
  }

  #close(): void {
    this.#expectsValue = this.#bracketIsValue[this.#depth] ?? true;
    if (this.#depth > 0) this.#depth -= 1;
  }

  #readOperator(symbol: string): void {
    if (symbol === 'AND' && this.#inBetween) {
      this.#inBetween = false;
    } else if (BEFORE_VALUE.has(symbol)) {
      this.#expectsValue = true;
      this.#inBetween ||= symbol === 'BETWEEN';
    } else if (AFTER_VALUE.has(symbol) && !(symbol === 'FROM' && this.#previous === 'DISTINCT')) {
      this.#expectsValue = false;
      if (symbol === 'SELECT' && this.#depth < MAX_DEPTH) this.#bracketIsValue[this.#depth] = false;
    }
  }

  #isString(token: Tokenizer): boolean {
    const { following } = token;
    if (following === '.' || token.sql[token.start] !== '"') return false;
    const { text, dialect } = token;
    if (dialect.doubleQuotes === 'name') {
      // An alias follows a name or a value, neither of which has a symbol, and a type follows `::`.
      if (this.#previous === '' || this.#previous === '::' || LIKE_A_NAME.test(text)) return false;
    }
    if (this.#previous === 'WHEN' && (following === 'T' || following === 't')) return true;
    if (this.#previous === '.' || !this.#expectsValue) {
      this.#lastColumn = text;
      return false;
    }
    // TypeORM counts with "version" = "version" + 1.
    return text !== this.#lastColumn || (following !== '+' && following !== '-');
  }
}
