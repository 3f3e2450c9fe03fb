import type { EntityMetadata, FindManyOptions } from 'typeorm';
import type { EntityColumn } from './unique-keys';

export type Relation = EntityMetadata['relations'][number];

/** The root entity of a read, or one that it joins. */
export interface Source {
  readonly entity: EntityMetadata;
  readonly alias: string;
  /** Its property's path from the root entity. Empty for the root. */
  readonly path: string;
  /** The relations that lead to it from the root entity. Undefined if none do. */
  readonly via: readonly Relation[] | undefined;
  /** The columns that are selected. Undefined if they are the usual ones. */
  readonly columns: readonly EntityColumn[] | undefined;
  /** Undefined for the root. */
  readonly parent: Source | undefined;
}

/** A join of a relation, or one that a builder maps to a property. */
export interface JoinRecord extends Source {
  readonly parent: Source;
  /** Undefined where a builder maps the join to a property of its choice. */
  readonly relation: Relation | undefined;
  readonly isToMany: boolean;
  /** Whether it does more than load its relation: it filters, or another part of the query uses it. */
  readonly isHeld: boolean;
}

export interface OrderTerm {
  /** As `orderBy()` was given it. Unless it names a column, it can hold values. */
  readonly text: string;
  /** What it stands for, if it is the alias of a selection. */
  readonly selection: string | undefined;
  /** Both are undefined unless it names a column of an entity. */
  readonly source: Source | undefined;
  readonly column: EntityColumn | undefined;
  readonly direction: 'ASC' | 'DESC';
  readonly nulls: 'FIRST' | 'LAST' | undefined;
  /** Whether it can differ among the joined rows of one root entity. */
  readonly variesByRow: boolean;
}

/** How a read was asked for, which is what a hint has to keep. Each part is worked out when asked for. */
export interface ReadShape {
  readonly entity: EntityMetadata;
  /** What the application wrote. Undefined if it is neither, as with a tree's methods. */
  readonly style: 'options' | 'builder' | undefined;
  readonly root: Source;
  /** Each comes after its parent. */
  readonly allJoins: readonly JoinRecord[];
  /** Those of them whose entities the read builds. */
  readonly joins: readonly JoinRecord[];
  /** Whether it joins anything, even a subquery. TypeORM then pages in two steps. */
  readonly hasJoins: boolean;
  /** Whether any of that may give an entity several rows. */
  readonly joinsToMany: boolean;
  /** Aliases, property paths after an alias, and SQL. */
  readonly selections: readonly string[];
  /** Whether it selects a column twice, on which the first step of a page can fail. */
  readonly selectsTwice: boolean;
  /** The read's own order, or else the entity's. */
  readonly order: readonly OrderTerm[];
  /** They hold values. Empty for a builder that was given none. */
  readonly options: FindManyOptions;
  /** The paths in the option `relations`. One of which no column is selected is not among `joins`. */
  readonly relations: readonly string[];
  /** Whether it has `relationLoadStrategy: 'query'`. */
  readonly isQueried: boolean;
  /** Whether that strategy covers eager relations too, as it does from TypeORM 1.0. */
  readonly queriesEager: boolean;
  /** Whether a count is of the distinct values in `select`, as it is from TypeORM 1.0. */
  readonly countsSelection: boolean;
  /** A pessimistic lock. */
  readonly lock: { mode: string; onLocked: string | undefined; coversJoins: boolean } | undefined;
  readonly withDeleted: boolean;
  /** Whether it has `GROUP BY` or `DISTINCT ON`. */
  readonly isGrouped: boolean;
  /** Whether code of the application's runs on its entities as soon as they are built. */
  readonly hasAfterLoad: boolean;
  /** The relation that TypeORM wrote it to load: a lazy one, or that of `loadOne` or `loadMany`. */
  readonly loadedRelation: Relation | undefined;
}
