import { types } from 'node:util';
import { wordSet } from './keywords';
import { Walker } from './walker';

/** A place where a read takes values. Reads with one fingerprint have the same ones, in order. */
export interface Condition {
  /** A `key` picks rows, as in `id = ?`. A `bound` moves through them, as in `id > ?` or `OFFSET ?`. */
  role: 'key' | 'bound';
  readonly column: Column | undefined;
  /** What stands before its values, such as `=`, `IN` or `LIMIT`; `<>` if negated, `''` if nothing. */
  readonly operator: string;
  /** Tells the condition of an UPDATE from the values that it sets. */
  readonly isInWhere: boolean;
  /** Whether it is in a subquery whose result is compared with something, and so picks no row itself. */
  isIndirect: boolean;
  /** How many values its `IN` list or its array has. */
  listLength: number;
  /** A hash of its values, so that none has to be kept. */
  hash: number;
  /** Its first values, a literal's without the quotes. */
  readonly values: unknown[];
  /** Where the first is in the SQL. */
  readonly start: number;
}

export interface Column {
  readonly name: string;
  readonly qualifier: string | undefined;
}

interface Table {
  readonly name: string;
  readonly isJoined: boolean;
  alias: string | undefined;
}

/** What a read asks for, and from where. */
export interface Conditions {
  readonly list: readonly Condition[];
  /** By alias, or by name where there is none. */
  readonly tables: ReadonlyMap<string, Table>;
  /** The aliases on either side of a range between two columns, as in `t.a > c.a`. */
  readonly compared: ReadonlySet<string | undefined>;
  /** The keywords by which it locks rows, such as `FOR UPDATE SKIP LOCKED`, without any `OF` list. */
  readonly lock: string | undefined;
  /** Whether it picks at random or draws from a sequence, so that each run has another result. */
  readonly isRandom: boolean;
}

/** An open bracket, and where the reader was when it opened. */
interface Bracket {
  readonly isList: boolean;
  readonly firstCondition: number;
  readonly clause: string;
  readonly operator: string;
  readonly column: Column | undefined;
  readonly table: Table | undefined;
  isSubquery: boolean;
}

const KEYS = wordSet('= == <=> ~ @ & GLOB ILIKE IN LIKE REGEXP RLIKE');
const RANGES = wordSet('< > <= >= BETWEEN');
const BOUNDS = new Set([...RANGES, '<>', '!=']);
const ROW_COUNTS = wordSet('FETCH LIMIT OFFSET TOP');
const ENDS_TERM = wordSet('AND OR WHEN THEN ELSE');
const CLAUSES = wordSet('FROM JOIN ON SELECT WHERE HAVING ORDER BY UNION USING');
const NO_NAMES = wordSet('ALL ANY ARRAY AS CROSS FALSE FULL INNER IS LEFT NOT NULL RIGHT TRUE');
const STARTS_LOCK = wordSet('FOR HOLDLOCK LOCK UPDLOCK');
const LOCK = / (FOR (?:NO KEY |KEY )?(?:UPDATE|SHARE)|LOCK IN SHARE MODE|UPDLOCK|HOLDLOCK) /;
const ON_LOCKED = / (?:NOWAIT|SKIP LOCKED)(?= )/;
const RANDOM = wordSet('NEWID NEXTVAL RAND RANDOM');
const MAX_HASHED_LENGTH = 1024;
const MAX_HASHED_ITEMS = 100;
const MAX_VALUES = 20;

function textOf(value: unknown): string {
  if (typeof value !== 'object' || value === null) return String(value);
  if (types.isDate(value)) return String(value.getTime());
  if (Buffer.isBuffer(value)) return value.toString('latin1', 0, MAX_HASHED_LENGTH);
  if (Array.isArray(value)) return value.slice(0, MAX_HASHED_ITEMS).map(textOf).join();
  try {
    return JSON.stringify(value) ?? '';
  } catch {
    return '';
  }
}

function hashOf(seed: number, text: string): number {
  let hash = Math.imul(seed ^ text.length, 0x01000193);
  const length = Math.min(text.length, MAX_HASHED_LENGTH);
  for (let at = 0; at < length; at += 1) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash;
}

/** Lets two values be compared later, without keeping either. */
export function hashOfValue(value: unknown): number {
  return hashOf(1, textOf(value));
}

/** One walk over a read. It needs to be right only for the ways in which rows are looked up. */
class ConditionReader implements Conditions {
  readonly list: Condition[] = [];
  readonly tables = new Map<string, Table>();
  readonly compared = new Set<string | undefined>();
  readonly lock: string | undefined;
  isRandom = false;
  readonly #walker: Walker;
  readonly #brackets: Bracket[] = [];
  /** The unquoted words from the first that may start a lock, in upper case and between spaces. */
  #words = '';
  #clause = '';
  #operator = '';
  #isNegated = false;
  #qualifier: string | undefined;
  #column: Column | undefined;
  #table: Table | undefined;
  #open: Condition | undefined;
  #lastClosed: Bracket | undefined;

  constructor(sql: string, parameters: unknown, system: string) {
    const walker = (this.#walker = new Walker(sql, system, parameters));
    for (let role = walker.step(); role !== 'end'; role = walker.step()) {
      if (role === 'word') this.#word();
      else if (role === 'punctuation') this.#structure(walker.symbol);
      else if (role === 'placeholder') this.#value(walker.parameter);
      else if (role !== 'comment' && role !== 'sign') {
        this.#value(sql.slice(walker.valueStart, walker.end));
      }
    }
    const lock = LOCK.exec(this.#words)?.[1];
    this.lock = lock && lock + (ON_LOCKED.exec(this.#words)?.[0] ?? '');
  }

  #word(): void {
    const walker = this.#walker;
    if (walker.kind === 'word') {
      const word = walker.symbol || walker.text.toUpperCase();
      if (this.#words !== '') this.#words += `${word} `;
      else if (STARTS_LOCK.has(word)) this.#words = ` ${word} `;
      this.isRandom ||= RANDOM.has(word) && walker.following === '(';
    }
    if (!this.#structure(walker.symbol) && !walker.isFunctionOrType) this.#name();
  }

  #value(value: unknown): void {
    const operator = this.#operator;
    if (this.#open === undefined) {
      const role = BOUNDS.has(operator) || ROW_COUNTS.has(operator) ? 'bound' : 'key';
      const column = operator === '' ? undefined : this.#column;
      const isInWhere = this.#clause === 'WHERE';
      this.#open = {
        role,
        column,
        operator,
        isInWhere,
        isIndirect: false,
        listLength: 0,
        hash: 1,
        values: [],
        start: this.#walker.start,
      };
      this.list.push(this.#open);
    }
    const open = this.#open;
    open.listLength += Array.isArray(value) ? value.length : Number(open.operator === 'IN');
    open.hash = hashOf(open.hash, textOf(value));
    if (open.values.length >= MAX_VALUES) return;
    const { role } = this.#walker;
    if (Array.isArray(value)) open.values.push(...(value as unknown[]).slice(0, MAX_VALUES));
    else if (role === 'string' || role === 'quoted') open.values.push(String(value).slice(1, -1));
    else open.values.push(value);
  }

  /** Returns false for a word that may be a name. */
  #structure(symbol: string): boolean {
    if (symbol === '') return false;
    // TypeORM writes `Not(In(...))` as `NOT(id IN (?))`.
    if (symbol === '(' && this.#walker.previous === 'NOT') this.#isNegated = true;
    const bracket = this.#brackets.at(-1);
    if (symbol === 'SELECT' && bracket) bracket.isSubquery = true;
    if (symbol === '(') this.#openBracket();
    else if (symbol === ')') this.#closeBracket();
    else if (KEYS.has(symbol) || BOUNDS.has(symbol)) this.#compare(symbol);
    else if (symbol === 'AND' && this.#operator === 'BETWEEN') this.#operator = '>';
    else if (ENDS_TERM.has(symbol)) this.#startTerm('');
    else if (ROW_COUNTS.has(symbol)) this.#startTerm(symbol);
    else if (CLAUSES.has(symbol)) {
      this.#startTerm('');
      this.#clause = symbol;
      this.#table = undefined;
    } else if (symbol === ',' && this.#clause === 'FROM') this.#table = undefined;
    else return NO_NAMES.has(symbol);
    return true;
  }

  #openBracket(): void {
    this.#brackets.push({
      isList: this.#walker.previous === 'IN',
      firstCondition: this.list.length,
      clause: this.#clause,
      operator: this.#operator,
      column: this.#column,
      table: this.#table,
      isSubquery: false,
    });
  }

  #closeBracket(): void {
    const bracket = (this.#lastClosed = this.#brackets.pop());
    if (bracket?.isSubquery) {
      this.#startTerm(bracket.operator);
      this.#clause = bracket.clause;
      this.#column = bracket.column;
      this.#table = bracket.table;
      if (bracket.operator !== '') this.#compareSubquery(bracket, bracket.operator);
    }
    if (bracket?.isList) this.#startTerm('');
  }

  /** In `a > (SELECT a FROM t WHERE id = ?)`, the value moves a bound. */
  #compareSubquery({ firstCondition }: Bracket, operator: string): void {
    for (const condition of this.list.slice(firstCondition)) {
      condition.isIndirect = true;
      if (RANGES.has(operator)) condition.role = 'bound';
    }
  }

  #compare(symbol: string): void {
    const { previous } = this.#walker;
    // PostgreSQL's @> comes as two tokens.
    if (previous === '@') return;
    if (previous === ')' && this.#lastClosed?.isSubquery)
      this.#compareSubquery(this.#lastClosed, symbol);
    // As in `? < id`.
    if (this.#open && this.#operator === '' && BOUNDS.has(symbol)) this.#open.role = 'bound';
    this.#operator = previous === 'NOT' || this.#isNegated ? '<>' : symbol;
    this.#open = undefined;
  }

  #startTerm(operator: string): void {
    this.#operator = operator;
    this.#open = undefined;
    this.#column = undefined;
    this.#isNegated = false;
  }

  #name(): void {
    const { sql, end, name, previous } = this.#walker;
    const qualifier = previous === '.' ? this.#qualifier : undefined;
    const whole = qualifier === undefined ? name : `${qualifier}.${name}`;
    if (sql[end] === '.') this.#qualifier = whole;
    else if (this.#clause === 'FROM' || this.#clause === 'JOIN') {
      if (this.#table) this.#table.alias ??= whole;
      else this.#table = { name: whole, isJoined: this.#clause === 'JOIN', alias: undefined };
      // A table that is joined to itself must not take the place of the first.
      if (!this.tables.has(whole)) this.tables.set(whole, this.#table);
    } else {
      if (this.#operator === '') this.#column = { name, qualifier };
      else if (RANGES.has(this.#operator))
        this.compared.add(qualifier).add(this.#column?.qualifier);
    }
  }
}

/** Finds what a read asks for, with a hash in the place of each value. */
export function readConditions(sql: string, parameters: unknown, system: string): Conditions {
  return new ConditionReader(sql, parameters, system);
}
