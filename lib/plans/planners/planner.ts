import type { Step } from '../../privacy/plans/step';
import type { Query } from '../../privacy/query';
import type { Row, PlanConnection } from '../../records/database';
import { groupBy } from '../../runtime/group-by';
import type { Filter, Source } from '../reading/sources';
import type { Tokens } from '../reading/tokens';

export interface TableColumn {
  readonly name: string;
  /** The bytes that it takes of an index's `maxKeyBytes`. Infinite if no plain index can hold it. */
  readonly keyBytes: number;
  readonly isText?: boolean;
  /** Whether it holds JSON, an array or the like, which can outgrow an index's entry. */
  readonly isDocument?: boolean;
  /** Whether it has a trigram index, or could have one. */
  readonly trigrams?: 'indexed' | 'possible';
}

export interface TableIndex {
  readonly name: string;
  /** Undefined for an expression. */
  readonly columns: readonly (string | undefined)[];
  /** Those that it keeps in falling order. */
  readonly descending: readonly string[];
}

/** An index that is there, and that the database does not use. */
export interface IdleIndex extends TableIndex {
  /** The database's word for that. */
  readonly state: string;
  /** The SQL that puts it to use. */
  readonly repair: string;
}

/** What the database itself says of a table. */
export interface Table {
  /** The names by which an entity could know it, with and without its schema. */
  readonly paths: readonly string[];
  /** An estimate. */
  readonly rows: number;
  readonly columns: readonly TableColumn[];
  /** The ordered indexes that hold every row. */
  readonly indexes: readonly TableIndex[];
  readonly idleIndexes: readonly IdleIndex[];
  /** Those of all its indexes, of any kind. */
  readonly indexNames: readonly string[];
  /** Whether an index can keep its columns in different directions. */
  readonly canMixDirections: boolean;
  /** The operator class of a trigram index, and the SQL that installs it if that is yet to do. */
  readonly trigrams?: { readonly operatorClass: string; readonly install: string };
  /** A select of these quoted columns, from a bounded number of rows that are spread over the table. */
  sample(columns: string): string;
}

/** All that differs between databases in getting a plan and judging it. */
export interface Planner {
  readonly maxKeyBytes: number;
  /** The greatest share of a table's rows for which a join looks them up one by one. */
  readonly maxJoinShare: number;
  /** Whether a condition makes an inner join of a whole chain of left joins, and not just of the last. */
  readonly reducesJoinChains: boolean;
  /**
   * When it would start a join by scanning a table for a condition that has no index. That takes
   * statistics or a lucky guess; `simple` is for one value, in one join, with no order to keep.
   */
  readonly startsJoinAtScan: 'always' | 'simple' | 'never';
  quote(name: string): string;
  /** For the parameter at this place, counted from 1. */
  placeholder(place: number): string;
  /** Whether asking for the statement's plan can have no effect. */
  mayExplain(query: Query, tokens: Tokens): boolean;
  /** Whether the database would answer the filter from a plain index on its column. */
  canUseIndex(filter: Filter, column: TableColumn): boolean;
  /** Makes a connection of our own read-only, with a time limit, until it is closed. */
  protect(connection: PlanConnection, timeoutMs: number): Promise<void>;
  /** Undefined if the catalogue shows that asking could have an effect after all. */
  explain(
    connection: PlanConnection,
    sql: string,
    parameters: unknown,
    sources: readonly Source[],
  ): Promise<Step | undefined>;
  /** Undefined unless it is an ordinary table. */
  describe(connection: PlanConnection, name: readonly string[]): Promise<Table | undefined>;
}

/** In a smaller table an index saves too little, and the database may pass it over. */
export const MIN_ROWS = 1000;

export function doubleQuoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** From rows of `index`, `column` and `descending`, with the columns of each index in their order. */
export function indexesOf(rows: readonly Row[]): TableIndex[] {
  const byIndex = groupBy(rows, ({ index = '' }) => index);
  return Array.from(byIndex, ([name, own]) => ({
    name,
    columns: own.map(({ column }) => column),
    descending: own.flatMap(({ column = '', descending }) => (descending === '1' ? [column] : [])),
  }));
}

/** @param isDefault Whether the name without the schema means the same table. */
export function pathsOf({ schema, name = '' }: Row, isDefault: boolean): string[] {
  return [...(isDefault ? [name] : []), `${schema}.${name}`];
}

/** Whole numbers spread from `first` to `last`, unevenly, so that no period in the data meets them all. */
export function spread(first: number, last: number, count: number): bigint[] {
  const stride = (last - first + 1) / count;
  const offset = (at: number): number => (Math.sin(at + 1) * 10_000 + 10_000) % 1;
  const points = Array.from({ length: count }, (_, at) => first + (at + offset(at)) * stride);
  return [...new Set(points.map((point) => BigInt(Math.floor(point))))];
}
