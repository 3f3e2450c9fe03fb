import type { EntityMetadata } from 'typeorm';
import type { CallRecord, StatementRecord } from './database';
import type { EntityColumn } from './unique-keys';

/** The root entity of a read, or one that it joins. */
export interface Source {
  readonly entity: EntityMetadata;
  readonly alias: string;
  /** Its property's path from the root entity. Empty for the root. */
  readonly path: string;
  /** The columns that are selected. Undefined if they are the usual ones. */
  readonly columns: readonly EntityColumn[] | undefined;
  /** Undefined for the root. */
  readonly parent: Source | undefined;
}

/** A join whose entities the read builds. */
export interface JoinRecord extends Source {
  readonly parent: Source;
  /** Undefined where a builder maps the join to a property of its choice. */
  readonly relation: EntityMetadata['relations'][number] | undefined;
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

/** How a read was asked for, which is what a hint has to keep. */
export interface ReadShape {
  /** What the application wrote. Undefined if it is neither, as with a tree's methods. */
  readonly style: 'options' | 'builder' | undefined;
  readonly root: Source;
  /** Each comes after its parent. */
  readonly joins: readonly JoinRecord[];
  /** Whether it joins anything, built or not. TypeORM then pages in two steps. */
  readonly hasJoins: boolean;
  /** Whether it selects a column twice, on which the first step of a page can fail. */
  readonly selectsTwice: boolean;
  /** The read's own order, or else the entity's. */
  readonly order: readonly OrderTerm[];
  /** The names of the find options that are there, even as `undefined`. */
  readonly options: readonly string[];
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
}

/** One property of a `where`. */
export interface Term {
  readonly path: string;
  /** Those of the root entity that it is compared with. None for a related entity's own. */
  readonly columns: readonly EntityColumn[];
  readonly state: 'undefined' | 'null' | 'equal' | 'filter';
}

/**
 * The entities that a call asked for, once they are built; not those that TypeORM reads on the way.
 * A read with `take`, no join and nothing missing from its `where` has none.
 * An `exists` has one, without rows, if something is missing from its `where`.
 * It holds the entities, and the values of `where`, so no listener may keep it.
 */
export interface ReadRecord {
  readonly call: CallRecord;
  readonly entity: EntityMetadata;
  /** The one that returned the rows. */
  readonly statement: StatementRecord;
  /** Of all its statements. */
  readonly dbTimeMs: number;
  readonly rows: number;
  /** The root entities. */
  readonly entities: number;
  /** What the builder's methods of these names were given. */
  readonly paging: Readonly<Partial<Record<'limit' | 'offset' | 'take' | 'skip', number>>>;
  /** Whose order it has, if it has any. */
  readonly orderedBy: 'call' | 'entity' | undefined;
  /** Computed when first asked for. */
  readonly shape: ReadShape;
  /** The terms of each branch of its find options' `where`. */
  where(): Term[][];
  /** Whether that has an `undefined` or a `null`, and no condition of a builder's stands beside it. */
  hasGap(): boolean;
  /** Whether TypeORM wrote it, to load a relation of entities that have a key of several columns. */
  loadsByCompositeKey(): boolean;
  /** The root entities, and all that were built from joins. */
  countObjects(): number;
}
