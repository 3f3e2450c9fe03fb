import { AGGREGATES, clausesOf, fromItems, type Clauses, type FromItem } from './clauses';
import {
  bareColumn,
  branchesOf,
  comparisonOf,
  conjuncts,
  type ColumnName,
  type FilterKind,
} from './comparisons';
import { leadingName, someToken, splitAt, type Token, type Tokens } from './tokens';

export interface Filter {
  readonly column: string;
  readonly kind: FilterKind;
  readonly tests: readonly Tokens[];
}

/** A column of an order or of an index. */
export interface Key {
  readonly column: string;
  readonly isDescending?: boolean;
}

interface SourceColumn {
  readonly source: Source;
  readonly column: string;
}

/** The rows of a table could be looked up by `column`, given the rows of another. */
export interface Link {
  readonly column: string;
  readonly from: SourceColumn;
}

/** One mention of a table, and what the statement asks of its rows. */
export interface Source {
  /** Empty for a subquery or a function. */
  readonly name: readonly string[];
  readonly alias: string | undefined;
  readonly filters: Filter[];
  /** The conditions that are in no filter, as the filters of each side of their `OR`. */
  readonly searches: Filter[][][];
  links: Link[];
  /** How many matching rows of this table are enough, the offset included. */
  limit?: number;
  /** The columns that put those rows in order; empty for any order; undefined if no index could. */
  order?: readonly Key[];
  /** Whether it asks for a `MIN` or a `MAX`, which is the first row in that order. */
  isExtreme?: boolean;
  /** Whether its select has conditions that are in no filter and no link. */
  hasOtherConditions?: boolean;
  /** Whether its select sorts, groups or sums up its rows. */
  readonly isArranged: boolean;
}

/** The sources that a column can belong to: those of its own select, then those further out. */
type Visible = readonly (readonly Source[])[];

function resolve(name: ColumnName | undefined, visible: Visible): SourceColumn | undefined {
  const column = name?.at(-1);
  const qualifier = name?.at(-2);
  const source =
    qualifier === undefined
      ? visible[0]?.find((_, __, all) => all.length === 1)
      : visible.flat().find(({ alias }) => alias === qualifier);
  return source && column !== undefined ? { source, column } : undefined;
}

function limitOf(clauses: Clauses): number | undefined {
  if (!clauses.has('LIMIT')) return undefined;
  const counts = [...(clauses.get('LIMIT') ?? []), ...(clauses.get('OFFSET') ?? [])];
  const sum = counts.reduce(
    (rows, { symbol, value }) => rows + (symbol === ',' ? 0 : Number(value)),
    0,
  );
  return sum >= 0 ? sum : undefined;
}

/** TypeORM orders by the names that it gave in the select list. */
function selected(name: ColumnName | undefined, clauses: Clauses): ColumnName | undefined {
  if (name?.length !== 1) return name;
  const item = splitAt(clauses.get('SELECT') ?? [], ',').find(
    (tokens) => tokens.at(-2)?.symbol === 'AS' && tokens.at(-1)?.name === name[0],
  );
  return item ? bareColumn(item.slice(0, -2)) : name;
}

function orderOf(clauses: Clauses, source: Source, visible: Visible): Key[] | undefined {
  const order = clauses.get('ORDER');
  const keys = (order ? splitAt(order, ',') : []).map((tokens) => {
    const last = tokens.at(-1)?.symbol;
    const name = bareColumn(last === 'ASC' || last === 'DESC' ? tokens.slice(0, -1) : tokens);
    const found = resolve(selected(name, clauses), visible);
    return found?.source === source
      ? { column: found.column, isDescending: last === 'DESC' }
      : undefined;
  });
  return keys.every((each) => each !== undefined) ? keys : undefined;
}

/** The column of a select that is nothing but one `MIN` or `MAX`. */
function extremeOf(clauses: Clauses): ColumnName | undefined {
  const [[name, argument, ...rest] = [], alias = []] = splitAt(clauses.get('SELECT') ?? [], 'AS');
  const isAlone = rest.length === 0 && alias.length <= 1 && !clauses.has('GROUP');
  const isExtreme = name?.symbol === 'MIN' || name?.symbol === 'MAX';
  return isAlone && isExtreme ? bareColumn(argument?.inner ?? []) : undefined;
}

function needsAllRows(clauses: Clauses): boolean {
  const combines = ({ symbol }: Token): boolean =>
    AGGREGATES.has(symbol) || symbol === 'DISTINCT' || symbol === 'OVER';
  return clauses.has('GROUP') || someToken(clauses.get('SELECT') ?? [], combines);
}

class SourceReader {
  readonly sources: Source[] = [];
  /** The one column that a subquery selects. */
  readonly #results = new Map<Tokens, SourceColumn | undefined>();
  readonly #reducesJoinChains: boolean;

  constructor(reducesJoinChains: boolean) {
    this.#reducesJoinChains = reducesJoinChains;
  }

  /** Reads the selects in these tokens, and those in any brackets among them. */
  read(tokens: Tokens, outer: Visible, limit?: number): void {
    const start = tokens.findIndex(({ symbol }) => /^(?:SELECT|UPDATE|DELETE)$/.test(symbol));
    if (start === -1) return this.#readBrackets(tokens, outer);
    // The subqueries of a `WITH` come before any clause.
    this.#readBrackets(tokens.slice(0, start), outer);
    const selects = clausesOf(tokens.slice(start));
    for (const clauses of selects) {
      const items = fromItems(clauses);
      const isArranged = clauses.has('ORDER') || needsAllRows(clauses);
      const sources = items.map(({ name, alias }) => ({
        name,
        alias,
        isArranged,
        filters: [],
        searches: [],
        links: [],
      }));
      const visible = [sources, ...outer];
      this.sources.push(...sources);
      for (const clause of clauses.values()) this.#readBrackets(clause, visible);
      if (items.some(({ join }) => join === 'other')) continue;
      const staysOuter = this.#readConditions(clauses, items, visible);
      if (selects.length > 1) continue;
      const [result = [], ...names] = splitAt(clauses.get('SELECT') ?? [], 'AS');
      if (names.length <= 1) this.#results.set(tokens, resolve(bareColumn(result), visible));
      if (staysOuter) this.#readLimit(clauses, visible, limitOf(clauses) ?? limit);
    }
  }

  #readBrackets(tokens: Tokens, visible: Visible): void {
    tokens.forEach(({ inner }, at) => {
      if (inner) this.read(inner, visible, tokens[at - 1]?.symbol === 'EXISTS' ? 1 : undefined);
    });
  }

  /** Returns whether the first table alone decides which rows there are. */
  #readConditions(clauses: Clauses, items: readonly FromItem[], visible: Visible): boolean {
    const [sources = []] = visible;
    const required = new Set(sources.filter((_, at) => items[at]?.join === 'inner'));
    const read = (condition: Tokens, reduces: boolean): void => {
      for (const term of conjuncts(condition)) {
        const picked = this.#readTerm(term, visible, sources);
        if (!picked) this.#readOtherTerm(term, visible);
        // A condition that no NULL meets makes an inner join of a left one.
        else if (reduces) for (const source of picked) required.add(source);
      }
    };
    read(clauses.get('WHERE') ?? [], true);
    for (const [at, source] of [...sources.entries()].reverse()) {
      const { on = [], join } = items[at] ?? {};
      if (required.has(source)) read(on, join === 'inner' || this.#reducesJoinChains);
      else for (const term of conjuncts(on)) this.#readTerm(term, visible, [source]);
    }
    // A table that stays left-joined cannot be looked up from one that is joined after it.
    for (const source of sources.filter((each) => !required.has(each))) {
      const isEarlier = ({ from }: Link): boolean =>
        sources.indexOf(from.source) < sources.indexOf(source);
      source.links = source.links.filter(isEarlier);
    }
    return required.size === 1;
  }

  /** Returns the sources that must have a row for the term to hold, if it is understood. */
  #readTerm(term: Tokens, visible: Visible, narrowed: readonly Source[]): Source[] | undefined {
    const comparison = comparisonOf(term);
    const { parts, rest } = leadingName(term);
    const left = resolve(comparison?.column ?? parts, visible);
    if (!left) return undefined;
    if (comparison) {
      const { kind, tests } = comparison;
      if (narrowed.includes(left.source))
        left.source.filters.push({ column: left.column, kind, tests });
      return kind === 'null' ? [] : [left.source];
    }
    const [operator, ...operand] = rest;
    const isSubquery = operator?.symbol === 'IN' && operand.length === 1;
    const right = isSubquery
      ? this.#results.get(operand[0]?.inner ?? [])
      : resolve(operator?.symbol === '=' ? bareColumn(operand) : undefined, visible);
    if (!right || right.source === left.source) return undefined;
    if (narrowed.includes(left.source))
      left.source.links.push({ column: left.column, from: right });
    if (narrowed.includes(right.source))
      right.source.links.push({ column: right.column, from: left });
    return isSubquery ? [left.source] : [left.source, right.source];
  }

  #readOtherTerm(term: Tokens, visible: Visible): void {
    const branches = branchesOf(term);
    for (const source of visible[0] ?? []) {
      source.hasOtherConditions = true;
      const own = branches.map((branch) =>
        branch.flatMap(({ column, kind, tests }) => {
          const found = resolve(column, visible);
          return found?.source === source ? [{ column: found.column, kind, tests }] : [];
        }),
      );
      if (own.every(({ length }) => length > 0)) source.searches.push(own);
    }
  }

  #readLimit(clauses: Clauses, visible: Visible, limit: number | undefined): void {
    const [first, joined] = visible[0] ?? [];
    const extreme = joined ? undefined : resolve(extremeOf(clauses), visible);
    if (first && extreme?.source === first) {
      first.limit = 1;
      first.order = [{ column: extreme.column }];
      first.isExtreme = true;
    } else if (first && !needsAllRows(clauses)) {
      first.limit = limit;
      first.order = orderOf(clauses, first, visible);
    }
  }
}

/** Every table that a statement mentions. What it does not understand, it leaves out. */
export function readSources(tokens: Tokens, reducesJoinChains: boolean): Source[] {
  const reader = new SourceReader(reducesJoinChains);
  reader.read(tokens, []);
  return reader.sources.filter(({ name }) => name.length > 0);
}
