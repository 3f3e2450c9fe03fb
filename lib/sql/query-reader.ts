import { wordSet } from './keywords';
import { QualifiedName } from './qualified-name';
import type { Segment } from './segment';
import type { Summary } from './summary';
import type { Tokenizer } from './tokenizer';

const MAX_DEPTH = 64;
const MAX_COMMON_TABLES = 256;
const WRITES = wordSet('DELETE INSERT MERGE REPLACE UPDATE UPSERT');
/** After these, a verb is part of a clause such as `FOR UPDATE` or `DO UPDATE`. */
const BEFORE_CLAUSE = wordSet('DO FOR KEY OR ,');
const WRITE_OPTIONS = wordSet('ALL DELAYED HIGH_PRIORITY IGNORE LOW_PRIORITY OR QUICK');
const AFTER_TABLES = wordSet(`
  CONFLICT CONNECT DUPLICATE EXCEPT FETCH FOR GROUP HAVING INTERSECT INTO LIMIT MINUS OFFSET ORDER
  OUTPUT RETURNING SELECT SET UNION VALUES WHEN WHERE WINDOW`);
const NEVER_TABLES = wordSet('DEFAULT FROM JOIN SELECT SET VALUES WHERE WITH');
const DUMMY_TABLES = new Set(['dual', 'sys.dummy']);
/** Before these, a verb is the name of a column or a function. */
const AFTER_NAME = new Set(',()=');

/** The best candidate so far for the main table. A lower rank is better. */
interface Choice {
  table: string | undefined;
  rank: number;
}

/** What one level of brackets is in the middle of. */
interface Level {
  /** How many subqueries away from the main segment it is. One in `FROM` does not count. */
  distance: number;
  operation: string;
  /** Whether a comma is followed by another table. */
  listsTables: boolean;
  /** Whether it is inside `WITH`, before the verb. */
  listsCommonTables: boolean;
  /** The common table expression that it helps to define. */
  commonTable: string | undefined;
}

/** Finds the operations and tables of a query or a write, with its joins and subqueries. */
export class QueryReader {
  readonly #segment: Segment;
  readonly #summary: Summary;
  readonly #outerLevels: Level[] = [];
  #level = newLevel(0, undefined);
  /** Brackets without a level of their own: those beyond `MAX_DEPTH`. */
  #excessDepth = 0;
  /** A `source` is read from and may be a function or a subquery; a `target` is written to. */
  #expected: 'nothing' | 'source' | 'target' | 'common table' = 'nothing';
  #name: QualifiedName | undefined;
  #tableRank: number;
  /** The table behind each common table expression, by its lower-case name. */
  #commonTables: Map<string, Choice> | undefined;
  #lastCommonTable: string | undefined;
  #previous = ';';
  #beforePrevious = '';
  /** The last `MERGE`, `REPLACE` or `UPSERT`, as written, that only an `INTO` can show to be a verb. */
  #possibleVerb = '';
  #inTopClause = false;
  #isRecursive = false;
  /** The table just read, while an alias may still follow it. */
  #aliased: string | undefined;
  /** The `o` of `DELETE o FROM users u JOIN orders o`. */
  #deleted: string | undefined;

  constructor(segment: Segment, summary: Summary) {
    this.#segment = segment;
    this.#summary = summary;
    this.#tableRank = segment.table === undefined ? Infinity : -Infinity;
  }

  /** Reads the next token of the segment, the one that ends it included. */
  read(token: Tokenizer): void {
    const { symbol } = token;
    if (this.#expected === 'nothing' || !this.#readExpected(token)) {
      if (this.#aliased !== undefined && symbol !== 'AS') this.#readAlias(token);
      if (token.kind === 'punctuation') this.#readPunctuation(symbol);
      else if (symbol !== '') this.#readKeyword(token);
    }
    this.#beforePrevious = this.#previous;
    this.#previous = symbol;
  }

  /** Returns whether the token is used up. */
  #readExpected(token: Tokenizer): boolean {
    const { symbol } = token;
    if (this.#name !== undefined) {
      if (this.#name.accept(token)) return true;
      if (isWindowEnd(this.#name, token)) this.#level.listsTables = false;
      else if (!this.#isNoTable(symbol)) this.#addName(this.#name, token);
      else if (this.#level.operation === 'DELETE') this.#deleted ??= withoutDot(this.#name.bare);
    } else if (this.#skipsToName(token)) {
      return true;
    } else if (token.isName && this.#mayBeName(symbol)) {
      this.#name = new QualifiedName();
      return this.#name.accept(token);
    } else if (symbol === '(' && this.#expected === 'source') {
      this.#open(this.#level.distance);
      this.#level.listsTables = true;
      return true;
    }
    this.#name = undefined;
    this.#expected = 'nothing';
    return false;
  }

  #skipsToName({ symbol, following, dialect }: Tokenizer): boolean {
    if (this.#expected === 'common table') {
      this.#isRecursive ||= symbol === 'RECURSIVE';
      return symbol === 'RECURSIVE';
    }
    if (symbol === 'ONLY' || symbol === 'LATERAL') return true;
    if (this.#expected === 'source' || this.#previous === 'INTO') return false;
    // Oracle: INSERT FIRST WHEN total > 9 THEN INTO orders
    if (dialect.family === 'oracle' && this.#level.operation === 'INSERT') return true;
    // SQL Server: UPDATE TOP (10) users
    if (this.#inTopClause || (symbol === 'TOP' && following === '(')) {
      this.#inTopClause = symbol !== ')';
      return true;
    }
    return symbol === 'INTO' || this.#previous === 'OR' || WRITE_OPTIONS.has(symbol);
  }

  /** Whether the name before `symbol` is like those in `DELETE a, b FROM` and `ROWS FROM`. */
  #isNoTable(symbol: string): boolean {
    const isTarget = this.#expected === 'target';
    // SQL Server: BULK INSERT users FROM 'users.csv'
    if (isTarget && this.#level.operation === 'INSERT') return false;
    const listsAliases = isTarget && this.#level.operation === 'DELETE';
    return symbol === 'FROM' || (listsAliases && (symbol === ',' || symbol === '*'));
  }

  /** MySQL and SQL Server name an alias as the target: `UPDATE u SET ... FROM users u`. */
  #readAlias(token: Tokenizer): void {
    const target = this.#deleted ?? this.#segment.table;
    if (token.isName && token.name === target) this.#segment.table = this.#aliased;
    this.#aliased = undefined;
  }

  #mayBeName(symbol: string): boolean {
    return !NEVER_TABLES.has(symbol) && !(this.#previous === '(' && WRITES.has(symbol));
  }

  #addName({ bare, shown }: QualifiedName, next: Tokenizer): void {
    const key = bare.toLowerCase();
    const { operation } = this.#level;
    const beforeBracket = next.symbol === '(';
    const isSource = this.#expected === 'source';
    // Only SQL Server writes through a common table expression.
    const mayBeCommon = isSource || next.dialect.family === 'sqlserver';
    if (this.#expected === 'common table') {
      this.#commonTables ??= new Map();
      if (this.#commonTables.size < MAX_COMMON_TABLES) {
        this.#commonTables.set(key, { table: undefined, rank: Infinity });
      }
      this.#lastCommonTable = this.#commonTables.has(key) ? key : undefined;
    } else if (mayBeCommon && this.#isCommonTable(key)) {
      this.#offerTable(this.#commonTables?.get(key)?.table);
    } else if (!(isSource && beforeBracket && key === 'table')) {
      this.#summary.add(shown);
      if (!(isSource && (beforeBracket || DUMMY_TABLES.has(key)))) this.#offerTable(bare);
      if (isSource && (operation === 'UPDATE' || operation === 'DELETE')) this.#aliased = bare;
      if (bare === this.#deleted) this.#segment.table = bare;
    }
  }

  /** In `WITH users AS (SELECT * FROM users)` the second name is the real table. */
  #isCommonTable(key: string): boolean {
    if (this.#commonTables?.has(key) !== true) return false;
    if (this.#isRecursive || this.#level.commonTable !== key) return true;
    return this.#commonTables.get(key)?.table !== undefined;
  }

  /** A write's target comes before any table that is read, and then the nearest comes first. */
  #offerTable(table: string | undefined): void {
    if (table === undefined) return;
    const { distance, operation, commonTable } = this.#level;
    const rank = WRITES.has(operation) ? distance - MAX_DEPTH - 1 : distance;
    const defined = commonTable === undefined ? undefined : this.#commonTables?.get(commonTable);
    if (defined !== undefined && rank < defined.rank) Object.assign(defined, { table, rank });
    if (rank >= this.#tableRank) return;
    this.#tableRank = rank;
    this.#segment.table = table;
  }

  #readPunctuation(symbol: string): void {
    const level = this.#level;
    if (symbol === ',') {
      if (this.#excessDepth > 0) return;
      if (level.listsCommonTables) this.#expected = 'common table';
      else if (level.listsTables) this.#expected = 'source';
    } else if (symbol === '(' || symbol === '[') {
      const wrapsSegment = level.operation === '' && !level.listsCommonTables;
      this.#open(wrapsSegment ? level.distance : level.distance + 1);
    } else if (symbol === ')' || symbol === ']') {
      if (this.#excessDepth > 0) this.#excessDepth -= 1;
      else this.#level = this.#outerLevels.pop() ?? level;
    }
  }

  #open(distance: number): void {
    const outer = this.#level;
    if (this.#outerLevels.length === MAX_DEPTH) {
      this.#excessDepth += 1;
      return;
    }
    const defined = outer.listsCommonTables ? this.#lastCommonTable : outer.commonTable;
    this.#outerLevels.push(outer);
    this.#level = newLevel(distance, defined);
  }

  #readKeyword(token: Tokenizer): void {
    const { symbol } = token;
    const level = this.#level;
    const previous = this.#previous;
    if (level.listsTables && AFTER_TABLES.has(symbol)) level.listsTables = false;
    switch (symbol) {
      case 'SELECT':
        return this.#startOperation(symbol, token.text);
      case 'WITH':
        if (this.#startsCommonTables()) {
          level.listsTables = false;
          level.listsCommonTables = token.following !== '(';
          if (level.listsCommonTables) this.#expected = 'common table';
        }
        return;
      case 'FROM':
        if (level.operation !== '' && previous !== 'AS' && !this.#isDistinctFrom()) {
          this.#expectSources();
        }
        return;
      case 'USING':
        if (!level.listsTables || level.operation === 'DELETE') this.#readUsing(token);
        return;
      case 'JOIN':
        // MySQL: USE INDEX FOR JOIN (by_email)
        if (previous === 'FOR') level.listsTables = true;
        else if (previous !== 'AS' && token.following !== ')') this.#expectSources();
        return;
      case 'STRAIGHT_JOIN':
      case 'APPLY':
        if (level.listsTables) this.#expected = 'source';
        return;
      case 'INTO':
        return this.#readInto();
      case 'INSERT':
      case 'UPDATE':
      case 'DELETE':
        if (this.#startsWrite(token)) this.#startWrite(symbol, token.text);
        return;
      case 'MERGE':
      case 'REPLACE':
      case 'UPSERT':
        // These are also names of columns and functions.
        if (previous === ';' || (level.listsCommonTables && previous === ')')) {
          this.#startWrite(symbol, token.text);
        } else {
          this.#possibleVerb = token.text;
        }
    }
  }

  /** Whether `WITH` is not like the one in `CAST(a AS timestamp with time zone)`. */
  #startsCommonTables(): boolean {
    const { operation } = this.#level;
    if (operation !== '') return operation === 'INSERT' && this.#previous !== 'TO';
    return this.#previous === '(' || this.#outerLevels.length === 0;
  }

  #isDistinctFrom(): boolean {
    const before = this.#beforePrevious;
    return this.#previous === 'DISTINCT' && (before === 'IS' || before === 'NOT');
  }

  #expectSources(): void {
    this.#expected = 'source';
    this.#level.listsTables = true;
  }

  #readUsing({ following }: Tokenizer): void {
    const { operation } = this.#level;
    const listsColumns = following === '(';
    if (operation === 'MERGE' || (operation === 'DELETE' && !listsColumns)) this.#expectSources();
  }

  #readInto(): void {
    const previous = this.#previous;
    const { operation } = this.#level;
    if (WRITES.has(previous) && previous !== 'UPDATE' && operation !== previous) {
      this.#startWrite(previous, this.#possibleVerb);
    } else if (operation === 'SELECT') {
      this.#segment.kind = 'write';
    }
  }

  #startsWrite({ following }: Tokenizer): boolean {
    const previous = this.#previous;
    const isName = previous !== ';' && AFTER_NAME.has(following);
    const isMergeAction = previous === 'THEN' && this.#level.operation === 'MERGE';
    const isAlias = previous === 'AS' && this.#level.operation !== '';
    return !isName && !isMergeAction && !isAlias && !BEFORE_CLAUSE.has(previous);
  }

  #startWrite(verb: string, text: string): void {
    this.#startOperation(verb, text);
    this.#segment.kind = 'write';
    this.#level.listsTables = verb === 'UPDATE';
    this.#expected = 'target';
  }

  #startOperation(verb: string, text: string): void {
    const level = this.#level;
    if (this.#segment.verb === 'WITH' && level.distance === 0) this.#segment.verb = verb;
    level.operation = verb;
    level.listsCommonTables = false;
    this.#summary.add(text);
  }
}

/** Whether it is the `FIRST` of `NTH_VALUE(a, 2) FROM FIRST OVER (...)`. */
function isWindowEnd({ bare }: QualifiedName, next: Tokenizer): boolean {
  return /^(?:first|last)$/i.test(bare) && /^(?:over|ignore|respect)$/i.test(next.text);
}

/** Of MySQL's `DELETE o.*`, the name is read as far as the dot. */
function withoutDot(name: string): string {
  return name.endsWith('.') ? name.slice(0, -1) : name;
}

function newLevel(distance: number, commonTable: string | undefined): Level {
  return { distance, operation: '', listsTables: false, listsCommonTables: false, commonTable };
}
