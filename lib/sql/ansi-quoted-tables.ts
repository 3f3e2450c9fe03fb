import { wordSet } from './keywords';
import type { Tokenizer } from './tokenizer';

const BEFORE_TABLE = wordSet('INTO JOIN TABLE UPDATE');

/**
 * MySQL reads `"x"` as a name under ANSI_QUOTES, a mode that SQL does not show. Where only a table
 * can stand, it is a name in any statement that can run.
 */
export class AnsiQuotedTables {
  /** For each open bracket, whether its `FROM` is a query's, and not that of `TRIM(a FROM b)`. */
  readonly #isQuery = [false];
  #expectsTable = false;
  #followsTable = false;

  /** Whether the token is such a name. It must see every token but the comments. */
  includes(token: Tokenizer): boolean {
    const { symbol } = token;
    const isTable = this.#expectsTable && token.kind === 'string' && /^"[^"\\]+"$/.test(token.text);
    if (symbol === '(') this.#isQuery.push(false);
    else if (symbol === ')' || symbol === ';') this.#isQuery.pop();
    else if (symbol === 'SELECT' || symbol === 'DELETE') this.#isQuery.splice(-1, 1, true);
    this.#expectsTable =
      BEFORE_TABLE.has(symbol) ||
      (symbol === 'FROM' && this.#isQuery.at(-1) === true) ||
      (symbol === '.' && this.#followsTable);
    this.#followsTable = isTable && !token.unclosed;
    return this.#followsTable;
  }
}
