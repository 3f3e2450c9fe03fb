import { wordSet } from '../../sql/keywords';

/** A literal or a placeholder, and what is known of the column it belongs to. */
export interface MatchedValue {
  verdict: 'shown' | 'hidden' | 'unmatched';
}

const ENDS_TERM = wordSet(`
  , ; AND BY DECLARE DO ELSE EXCEPT FETCH FOR FROM HAVING INSERT INTERSECT INTO JOIN LIMIT OFFSET ON
  OR OUTPUT RETURNING SELECT SET THEN UNION UPDATE USING WHEN WHERE`);
const COMPARES = wordSet(
  '= == <> != < > <= >= <=> ~ BETWEEN GLOB ILIKE IN IS LIKE REGEXP RLIKE @ & ? ?| ?&',
);
const COUNTS_ROWS = wordSet('FETCH LIMIT OFFSET');
const NO_COLUMNS = wordSet(
  'ALL ANY ARRAY AS COLLATE DEFAULT DISTINCT ESCAPE EXISTS FALSE NOT NULL TRUE',
);
const MAX_DEPTH = 200;

/** One condition, assignment or entry of a list, with all that it has in brackets. */
class Term {
  /** Those of its values that no term inside it has claimed. */
  values: MatchedValue[] = [];
  isHidden = false;
  hasColumn = false;
  compares = false;
  countsRows = false;
  /** In `DECLARE @p text = 'a'`, the names are a variable and its type. */
  declares = false;
  awaitsAnd = false;
  lastName: string | undefined;
}

/** The statement, a pair of brackets, or `CASE ... END`. */
class Group {
  term = new Term();
  /** Its entries, which may turn out to be an INSERT's columns or one of its rows. */
  readonly entries: Term[] = [];
  isList = true;
  insert: 'none' | 'columns' | 'output' | 'rows' = 'none';
  /** For each column that its INSERT lists, whether it is hidden. */
  columns: readonly boolean[] = [];

  constructor(readonly opener: string) {}
}

function settle(term: Term, isHidden: boolean): void {
  for (const value of term.values) value.verdict = isHidden ? 'hidden' : 'shown';
  term.values.length = 0;
}

function absorb(outer: Term, inner: Term): void {
  // Moving the shorter list keeps deep brackets from copying a long one at every level.
  if (inner.values.length > outer.values.length) {
    [outer.values, inner.values] = [inner.values, outer.values];
  }
  for (const value of inner.values) outer.values.push(value);
  outer.isHidden ||= inner.isHidden;
  outer.hasColumn ||= inner.hasColumn;
}

/**
 * Matches a statement's values to columns. A value belongs to every column of the innermost
 * comparison or assignment around it, or to the column at its place in a row of an INSERT.
 */
export class ColumnMatcher {
  readonly #outer: Group[] = [];
  /** `password AS p` makes `p` a hidden column too. */
  readonly #aliases = new Set<string>();
  #group = new Group('');
  #previous = '';
  #isLost = false;

  /** Reads a literal or a placeholder. Its verdict is final after `finish()`. */
  value(value: MatchedValue): void {
    this.#group.term.values.push(value);
    this.#previous = '';
  }

  /** Reads the name of a column, or of something that may be one. */
  column(name: string): void {
    const { term } = this.#group;
    term.lastName = name.toLowerCase();
    // A type or an alias follows AS.
    term.hasColumn ||= this.#previous !== 'AS';
    term.isHidden ||= this.#aliases.has(term.lastName);
    this.#previous = '';
  }

  /** Marks the current term as one about a hidden column. */
  hide(): void {
    this.#group.term.isHidden = true;
  }

  /** Reads punctuation or a keyword. Returns false for one that may be a column's name. */
  symbol(symbol: string): boolean {
    const group = this.#group;
    const previous = this.#previous;
    this.#previous = symbol;
    if (symbol === '(' || symbol === '[' || symbol === 'CASE') this.#open(symbol);
    else if (symbol === ')' || symbol === ']') this.#close();
    else if (symbol === 'END' && group.opener === 'CASE') this.#close();
    else if (symbol === 'AND' && group.term.awaitsAnd) group.term.awaitsAnd = false;
    else if (symbol === 'FROM' && previous === 'DISTINCT') group.term.compares = true;
    else if (COMPARES.has(symbol)) {
      group.term.compares = true;
      group.term.awaitsAnd ||= symbol === 'BETWEEN';
    } else if ((symbol === 'VALUES' || symbol === 'VALUE') && this.#awaitsRows()) {
      this.#endTerm();
      group.insert = 'rows';
    } else if (ENDS_TERM.has(symbol)) this.#startClause(symbol, previous);
    else return NO_COLUMNS.has(symbol);
    return true;
  }

  /** Ends the statement. Returns false if its brackets do not pair up, so that no verdict holds. */
  finish(): boolean {
    this.#endTerm();
    return !this.#isLost && this.#outer.length === 0;
  }

  #awaitsRows(): boolean {
    return this.#group.insert === 'columns' || this.#group.insert === 'output';
  }

  #startClause(symbol: string, previous: string): void {
    const group = this.#group;
    // MySQL's LIMIT 10, 5.
    const countsRows = COUNTS_ROWS.has(symbol) || (symbol === ',' && group.term.countsRows);
    const declares = symbol === 'DECLARE' || (symbol === ',' && group.term.declares);
    this.#endTerm();
    group.term.countsRows = countsRows;
    group.term.declares = declares;
    if (symbol === ',') return;
    group.isList = false;
    if (symbol === 'INSERT' || symbol === 'INTO') {
      group.insert = 'columns';
      group.columns = [];
    } else if (symbol === 'OUTPUT' && group.insert === 'columns') group.insert = 'output';
    else if (symbol !== 'OR' || previous !== 'INSERT') group.insert = 'none';
  }

  #endTerm(): void {
    const group = this.#group;
    const { term } = group;
    const isAboutColumn = term.compares && term.hasColumn && !term.declares;
    if (isAboutColumn || term.countsRows) settle(term, term.isHidden);
    else if (term.isHidden && term.lastName !== undefined) this.#aliases.add(term.lastName);
    if (group.opener === '') group.entries.length = 0;
    group.entries.push(term);
    group.term = new Term();
  }

  #open(opener: string): void {
    if (this.#outer.length === MAX_DEPTH) this.#isLost = true;
    if (this.#isLost) return;
    this.#outer.push(this.#group);
    this.#group = new Group(opener);
  }

  #close(): void {
    this.#endTerm();
    const { entries, isList } = this.#group;
    const outer = this.#outer.pop();
    if (outer === undefined) {
      this.#isLost = true;
      return;
    }
    this.#group = outer;
    if (outer.insert === 'columns') {
      outer.columns = isList ? entries.map(({ isHidden }) => isHidden) : [];
    } else if (outer.insert === 'rows' && isList && entries.length === outer.columns.length) {
      entries.forEach((entry, at) => settle(entry, entry.isHidden || outer.columns[at] === true));
    }
    for (const entry of entries) absorb(outer.term, entry);
  }
}
