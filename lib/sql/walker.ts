import { AnsiQuotedTables } from './ansi-quoted-tables';
import { DoubleQuotedStrings } from './double-quoted-strings';
import { wordSet } from './keywords';
import { Placeholders } from './placeholders';
import { spaceEnd } from './token-ends';
import { Tokenizer } from './tokenizer';
import { UnquotedSecrets } from './unquoted-secrets';

/**
 * What a token is in its place. A `quoted` literal is a string in double quotes where those also make
 * names, and a `secret` is a piece of a value without quotes. A `word` is a keyword or any name.
 */
type Role =
  | ('string' | 'number' | 'boolean' | 'quoted' | 'secret' | 'placeholder')
  | ('word' | 'sign' | 'punctuation' | 'comment' | 'end');

const BEFORE_OPERAND = wordSet(`
  AND BETWEEN BY CASE DEFAULT DISTINCT DIV ELSE FROM HAVING INTERVAL LIKE LIMIT MOD NOT OFFSET ON OR
  RETURN SELECT THEN TO WHEN WHERE WITH`);

/**
 * Decides which tokens are values, for every reader of SQL.
 *
 * @example
 * const walker = new Walker(sql, 'postgresql', parameters);
 * while (walker.step() !== 'end') if (walker.role === 'placeholder') console.log(walker.parameter);
 */
export class Walker extends Tokenizer {
  role: Role = 'end';
  /** The symbol of the token before this one, comments aside. */
  previous = '';
  /** Whether a sign at this token would belong to a number, and not stand between two. */
  isOperand = true;
  /** For a further piece of a value such as `p@ss-word`, where the piece before it ends; else -1. */
  continuesFrom = -1;
  readonly #secrets = new UnquotedSecrets();
  readonly #doubleQuoted: DoubleQuotedStrings | undefined;
  readonly #ansiQuoted: AnsiQuotedTables | undefined;
  readonly #placeholders: Placeholders | undefined;
  #expectsOperand = true;
  /** Whether the last keywords were `IS` or `IS NOT`, after which `TRUE` is no value. */
  #followsIs = false;
  #signEnd = -1;
  #numberEnd = -1;
  #secretEnd = -1;

  constructor(sql: string, system: string, parameters?: unknown) {
    super(sql, system);
    const mayQuoteStrings = this.dialect.doubleQuotes !== 'string' && sql.includes('"');
    this.#doubleQuoted = mayQuoteStrings ? new DoubleQuotedStrings() : undefined;
    const mayQuoteTables = this.dialect.family === 'mysql' && sql.includes('"');
    this.#ansiQuoted = mayQuoteTables ? new AnsiQuotedTables() : undefined;
    this.#placeholders = parameters === undefined ? undefined : new Placeholders(parameters);
  }

  /** Where the current value starts, with its sign. */
  get valueStart(): number {
    return this.role === 'number' && this.#signEnd === this.start ? this.start - 1 : this.start;
  }

  /** The parameter that the current placeholder stands for. */
  get parameter(): unknown {
    return this.#placeholders?.parameter;
  }

  /** Whether the current word is a function or a type, and so neither a column nor a table. */
  get isFunctionOrType(): boolean {
    return this.sql[this.end] === '(' || this.previous === '::';
  }

  /** Whether it is in a query or a write, where no value comes without quotes. */
  get isInQuery(): boolean {
    return this.#secrets.isInQuery;
  }

  /** Moves to the next token and returns its role. */
  step(): Role {
    if (this.role !== 'comment') this.previous = this.symbol;
    this.continuesFrom = -1;
    return (this.role = this.#roleOfNext());
  }

  #roleOfNext(): Role {
    let kind = this.next();
    if (kind === 'comment' || kind === 'end') return kind;
    if (this.#ansiQuoted?.includes(this)) kind = this.kind = 'identifier';
    this.isOperand = this.#expectsOperand;
    this.#expectsOperand = false;
    const isQuoted = this.#doubleQuoted?.includes(this) === true;
    if (this.#secrets.includes(this)) return this.#disguisedValue('secret');
    if (isQuoted) return this.#disguisedValue('quoted');
    if (kind === 'punctuation') return this.#punctuation();
    if (kind === 'placeholder') return this.#placeholder();
    if (kind === 'number') this.#numberEnd = this.end;
    return kind === 'number' || kind === 'string' ? kind : this.#word();
  }

  #disguisedValue(role: Role): Role {
    const continues = this.#secretEnd !== -1 && spaceEnd(this.sql, this.#secretEnd) === this.start;
    if (continues) {
      this.continuesFrom = this.#secretEnd;
    } else {
      this.kind = 'string';
      this.symbol = '';
    }
    this.#secretEnd = this.end;
    return role;
  }

  #punctuation(): Role {
    const { symbol } = this;
    this.#expectsOperand = symbol !== ')' && symbol !== ']';
    if (symbol === '-' || symbol === '+') {
      // OpenTelemetry's own cases write 99+100 as two numbers.
      if (this.isOperand || this.start === this.#numberEnd) this.#signEnd = this.end;
      if (this.isOperand) return 'sign';
    }
    this.#followsIs = false;
    return 'punctuation';
  }

  #placeholder(): Role {
    // To PostgreSQL a lone ? is the operator that looks for a key.
    if (this.end - this.start === 1 && this.dialect.family === 'postgres') {
      this.symbol = '?';
      return 'punctuation';
    }
    this.#placeholders?.read(this);
    return 'placeholder';
  }

  #word(): Role {
    const { symbol } = this;
    const isBoolean = (symbol === 'TRUE' || symbol === 'FALSE') && !this.#followsIs;
    this.#followsIs = symbol === 'IS' || (symbol === 'NOT' && this.#followsIs);
    this.#expectsOperand = symbol !== '' && BEFORE_OPERAND.has(symbol);
    return isBoolean ? 'boolean' : 'word';
  }
}
