import { detach } from '../runtime/detach';
import { ACCOUNT_OBJECTS, QUERY_VERBS, VERBS, wordSet } from './keywords';
import type { Tokenizer } from './tokenizer';

const NOT_SECRET = wordSet(') , ; DEFAULT EXPIRE FOR NULL OFF ON SELECT VALUES');
/** What `ALTER` sets variables of. In `ALTER TABLE`, a name follows `TO` and `=`. */
const HAS_VARIABLES = wordSet('DATABASE ROLE SESSION SYSTEM USER');
const KEY_PRAGMA = /^(?!foreign_key).*(?:key|pass|salt|activate)/i;

/**
 * `value`: the next token is one. `more`: so is what touches it, and what follows a comma.
 * `segment` and `all`: so is everything up to the end of the segment, or of the SQL.
 */
type Expecting = 'nothing' | 'value' | 'more' | 'segment' | 'all';

/**
 * Finds the values that commands accept in the form of a name: passwords, keys, variables, the
 * arguments of SQL Server's `EXEC`, and the rows that follow `COPY ... FROM stdin` in a dump.
 */
export class UnquotedSecrets {
  #expecting: Expecting = 'nothing';
  #verb = '';
  #tokensRead = 0;
  #previous = '';
  #previousEnd = 0;
  #isQuery = false;
  #isCall = false;
  #hasCredentials = false;
  #setsVariables = false;
  #hasRows = false;

  /** Whether the segment is a query or a write, which has no such values. */
  get isInQuery(): boolean {
    return this.#isQuery;
  }

  /** Whether the token is part of such a value. It must see every token but the comments. */
  includes(token: Tokenizer): boolean {
    const { symbol } = token;
    if (this.#expecting === 'all') return true;
    if (symbol === ';') {
      this.#expecting = this.#hasRows ? 'all' : 'nothing';
      this.#tokensRead = 0;
      this.#isQuery = false;
      return false;
    }
    // SQL Server needs no semicolon between segments. Elsewhere these can be columns.
    if ((symbol === 'EXEC' || symbol === 'EXECUTE') && token.dialect.family === 'sqlserver') {
      this.#tokensRead = 0;
    } else if (this.#isQuery) {
      return false;
    }
    return this.#readCommand(token);
  }

  #readCommand(token: Tokenizer): boolean {
    const { symbol } = token;
    if (this.#tokensRead === 0) this.#startSegment(symbol);
    this.#tokensRead += 1;
    const isSecret = this.#isExpected(token);
    if (!isSecret && this.#expecting !== 'segment') this.#readClue(token);
    this.#previous = symbol;
    this.#previousEnd = token.end;
    return isSecret;
  }

  #startSegment(verb: string): void {
    this.#verb = verb;
    this.#isQuery = QUERY_VERBS.has(verb);
    this.#isCall = verb === 'EXEC' || verb === 'EXECUTE';
    this.#hasCredentials = verb === 'CONNECT';
    this.#setsVariables = verb === 'SET';
  }

  #isExpected(token: Tokenizer): boolean {
    const { symbol, kind } = token;
    if (this.#expecting === 'nothing') return false;
    if (this.#expecting === 'segment') return kind !== 'punctuation' && kind !== 'placeholder';
    if (this.#expecting === 'more') {
      if (token.start === this.#previousEnd && symbol !== ')' && symbol !== ',') return true;
      this.#expecting = symbol === ',' ? 'value' : 'nothing';
      return false;
    }
    if (symbol === '=' || symbol === '(') return false;
    const isSecret = this.#mayBeSecret(token);
    const isPlainValue = kind === 'string' || kind === 'number' || kind === 'placeholder';
    this.#expecting = isSecret || isPlainValue ? 'more' : 'nothing';
    return isSecret && !isPlainValue;
  }

  #mayBeSecret({ symbol, kind, following }: Tokenizer): boolean {
    if (NOT_SECRET.has(symbol) || following === '(') return false;
    if (this.#isCall && kind === 'word' && symbol !== '') return false;
    if (this.#previous === ',' && following === '=') return false;
    if (symbol === 'PASSWORD' && following === "'") return false;
    // A variable may be set to a negative number, and a password may start with anything.
    return kind !== 'punctuation' || this.#hasCredentials;
  }

  #readClue(token: Tokenizer): void {
    const { symbol } = token;
    const verb = this.#verb;
    if (verb === 'PRAGMA') {
      if (token.kind === 'word' && KEY_PRAGMA.test(detach(token.text.slice(0, 32)))) {
        this.#expecting = 'segment';
      }
    } else if (verb === 'ATTACH') {
      if (symbol === 'KEY') this.#expecting = 'segment';
      else if (symbol === 'ATTACH' || symbol === 'DATABASE') this.#expectAfter(token, '"');
    } else if (verb === 'COPY') {
      this.#hasRows ||= symbol === 'STDIN';
    } else if (this.#isCall) {
      this.#readCall(token);
    } else {
      this.#readDefinition(symbol);
    }
  }

  #expectAfter(token: Tokenizer, character: string): void {
    if (token.following === character) this.#expecting = 'value';
  }

  #readCall({ symbol, kind, following }: Tokenizer): void {
    if (this.#tokensRead > 1 && VERBS.has(symbol)) return this.#startSegment(symbol);
    // In EXEC @status = refund 7, the procedure's name follows the equals sign.
    const isArgument = symbol === ',' || (symbol === '=' && this.#tokensRead > 3);
    const isName = kind === 'identifier' || (kind === 'word' && symbol === '');
    if (isArgument || (isName && following !== '.' && following !== '(')) this.#expecting = 'value';
  }

  #readDefinition(symbol: string): void {
    const previous = this.#previous;
    const isObject = this.#tokensRead === 2 || previous === 'CREATE' || previous === 'REPLACE';
    const namesAccount =
      ACCOUNT_OBJECTS.has(symbol) || symbol === 'SERVER' || symbol === 'PASSWORD';
    this.#hasCredentials ||= symbol === 'IDENTIFIED' || (isObject && namesAccount);
    this.#setsVariables ||= previous === 'ALTER' && isObject && HAS_VARIABLES.has(symbol);
    const startsPassword = symbol === 'PASSWORD' || symbol === 'BY' || symbol === 'REPLACE';
    const startsAssigned = symbol === '=' || symbol === 'TO';
    if ((this.#hasCredentials && startsPassword) || (this.#setsVariables && startsAssigned)) {
      this.#expecting = 'value';
    }
  }
}
