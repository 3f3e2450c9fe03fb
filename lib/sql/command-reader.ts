import { ACCOUNT_OBJECTS, QUERY_VERBS, SCHEMA_OBJECTS, VERBS, wordSet } from './keywords';
import { QualifiedName } from './qualified-name';
import { QueryReader } from './query-reader';
import type { Segment } from './segment';
import type { Summary } from './summary';
import type { Tokenizer } from './tokenizer';

const TRANSACTION_VERBS = wordSet('ABORT BEGIN COMMIT END RELEASE ROLLBACK SAVEPOINT XA');
const TRANSACTION_WORDS = wordSet('SAVEPOINT TO TRAN TRANSACTION WORK');
const TRANSACTION_MODES = wordSet('; DEFERRED EXCLUSIVE IMMEDIATE ISOLATION READ');
const DDL_VERBS = wordSet('ALTER COMMENT CREATE DROP REFRESH REINDEX RENAME');
const TABLE_VERBS = wordSet('COPY LOCK TABLE TRUNCATE');
/** Options may follow these, and then a table or a whole segment. */
const UPKEEP_VERBS = wordSet('ANALYZE CHECK CLUSTER DESC DESCRIBE OPTIMIZE REPAIR VACUUM');
const UPKEEP_OPTIONS = wordSet(
  '= ANALYZE EXTENDED FORMAT FREEZE FULL LOCAL NO_WRITE_TO_BINLOG VERBOSE',
);
const CALL_VERBS = wordSet('CALL EXEC EXECUTE PRAGMA');
/** In these, words such as SELECT and FROM name privileges or belong to other clauses. */
const FLAT_VERBS = wordSet('DENY FETCH GRANT MOVE REVOKE SHOW');
const ROUTINES = wordSet('EVENT FUNCTION PACKAGE PROC PROCEDURE TRIGGER');
const ON_A_TABLE = wordSet('INDEX POLICY TRIGGER');
const BEFORE_NAME = wordSet('CONCURRENTLY EXISTS IF IMMEDIATE NOT ONLY =');
const BLOCKS_WITHOUT_BEGIN = wordSet('IF LOOP REPEAT WHILE');

type Step =
  'transaction' | 'object' | 'options' | 'name' | 'table' | 'on' | 'definition' | 'query' | 'done';

/** Reads a segment that starts with no query or write: DDL, a call, transaction control. */
export class CommandReader {
  readonly #segment: Segment;
  readonly #summary: Summary;
  #step: Step;
  #object = '';
  #name: QualifiedName | undefined;
  #query: QueryReader | undefined;
  #previous: string;
  #blockDepth = 0;
  #inOptionList = false;

  /** `token` is the segment's first. */
  constructor(segment: Segment, summary: Summary, token: Tokenizer) {
    const { verb } = segment;
    this.#segment = segment;
    this.#summary = summary;
    this.#previous = verb;
    this.#step = firstStep(verb);
    if (VERBS.has(verb)) summary.add(token.text);
    if (TRANSACTION_VERBS.has(verb)) segment.kind = 'transaction';
    if (verb === 'TRUNCATE' || verb === 'LOAD') segment.kind = 'write';
    if (verb === 'TABLE' || verb === 'VALUES') segment.kind = 'read';
    if (TABLE_VERBS.has(verb) || UPKEEP_VERBS.has(verb)) this.#object = 'TABLE';
    // SQLite's VACUUM takes a schema or a file.
    if (verb === 'VACUUM' && token.dialect.family === 'sqlite') this.#step = 'done';
  }

  /** Whether a semicolon here would lie inside the body of a trigger or a routine. */
  get isInBody(): boolean {
    return this.#blockDepth > 0;
  }

  /** Reads the next token of the segment, the one that ends it included. */
  read(token: Tokenizer): void {
    if (ROUTINES.has(this.#object)) this.#followBlocks(token.symbol);
    this.#readStep(token);
    this.#previous = token.symbol;
  }

  #readStep(token: Tokenizer): void {
    const { symbol } = token;
    switch (this.#step) {
      case 'transaction':
        return this.#readTransaction(token);
      case 'object':
        return this.#readObject(token);
      case 'options':
        return this.#readOption(token);
      case 'name':
      case 'table':
        return this.#readName(token);
      case 'on':
        if (symbol === 'ON') this.#step = 'table';
        return;
      case 'definition':
        if (symbol === 'SELECT' || (symbol === 'WITH' && this.#previous === 'AS')) {
          this.#readQuery(token);
        }
        return;
      case 'query':
        return this.#readQuery(token);
      case 'done':
        return;
    }
  }

  /** All that is left of the segment is read as a query. */
  #readQuery(token: Tokenizer): void {
    this.#step = 'query';
    this.#query ??= new QueryReader(this.#segment, this.#summary);
    this.#query.read(token);
  }

  #readTransaction(token: Tokenizer): void {
    const { symbol } = token;
    const segment = this.#segment;
    const isFirst = this.#previous === segment.verb;
    const isTransaction = symbol === 'TRANSACTION' || symbol === 'TRAN';
    if (isTransaction || (TRANSACTION_WORDS.has(symbol) && segment.kind === 'transaction')) {
      segment.kind = 'transaction';
      this.#summary.add(token.text);
    } else if (symbol !== 'SESSION' && symbol !== 'GLOBAL' && symbol !== 'LOCAL') {
      const isMode = TRANSACTION_MODES.has(symbol) || token.kind === 'end';
      // BEGIN also opens a block of procedural code.
      if (segment.verb === 'BEGIN' && isFirst && !isMode) segment.kind = 'other';
      this.#readQuery(token);
    }
  }

  #readObject(token: Tokenizer): void {
    const { symbol } = token;
    if (symbol === 'MATERIALIZED') this.#summary.add(token.text);
    const isNamed = SCHEMA_OBJECTS.has(symbol) || symbol === 'COLUMN';
    if (!isNamed && !ACCOUNT_OBJECTS.has(symbol)) {
      if (symbol === 'AS' || symbol === 'IS' || symbol === 'SET') this.#step = 'done';
      return;
    }
    this.#summary.add(token.text);
    this.#object = symbol;
    this.#step = isNamed ? 'name' : 'done';
  }

  #readOption(token: Tokenizer): void {
    const { symbol } = token;
    if (QUERY_VERBS.has(symbol)) return this.#readQuery(token);
    if (this.#inOptionList || symbol === '(') {
      this.#inOptionList = symbol !== ')';
    } else if (this.#previous !== '=' && !UPKEEP_OPTIONS.has(token.text.toUpperCase())) {
      this.#step = 'name';
      this.#readName(token);
    }
  }

  #readName(token: Tokenizer): void {
    const { symbol, kind } = token;
    if (this.#name === undefined) {
      if (BEFORE_NAME.has(symbol) || kind === 'placeholder') return;
      if (symbol === 'TABLE' || symbol === 'TABLES') {
        return this.#summary.add(token.text);
      }
      if (token.isName && symbol !== 'ON' && symbol !== 'SELECT') this.#name = new QualifiedName();
    }
    if (this.#name?.accept(token) === true) return;
    if (this.#name !== undefined) this.#addName(this.#name);
    this.#name = undefined;
    if (symbol === ',' && this.#object === 'TABLE') return;
    this.#step = this.#stepAfterName();
    this.#readStep(token);
  }

  #addName({ bare, shown }: QualifiedName): void {
    const object = this.#step === 'table' ? 'TABLE' : this.#object;
    if (this.#step === 'name') this.#summary.add(shown);
    if (object === 'TABLE' || object === 'VIEW') this.#segment.table ??= bare;
    if (object === 'COLUMN') this.#segment.table = bare.split('.').slice(0, -1).join('.');
  }

  #stepAfterName(): Step {
    if (this.#step === 'name' && ON_A_TABLE.has(this.#object)) return 'on';
    if (!DDL_VERBS.has(this.#segment.verb)) return 'query';
    return this.#object === 'TABLE' || this.#object === 'VIEW' ? 'definition' : 'done';
  }

  #followBlocks(symbol: string): void {
    if (this.#previous === 'END') {
      if (BLOCKS_WITHOUT_BEGIN.has(symbol)) this.#blockDepth += 1;
    } else if (symbol === 'BEGIN' || symbol === 'CASE') {
      this.#blockDepth += 1;
    }
    if (symbol === 'END') this.#blockDepth -= 1;
  }
}

function firstStep(verb: string): Step {
  if (TRANSACTION_VERBS.has(verb) || verb === 'START' || verb === 'SET' || verb === 'SAVE') {
    return 'transaction';
  }
  if (DDL_VERBS.has(verb) || verb === 'LOAD') return 'object';
  if (UPKEEP_VERBS.has(verb)) return 'options';
  if (TABLE_VERBS.has(verb) || CALL_VERBS.has(verb)) return 'name';
  return FLAT_VERBS.has(verb) ? 'done' : 'query';
}
