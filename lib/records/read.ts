import type { EntityMetadata } from 'typeorm';
import type { CallRecord, StatementRecord } from './database';
import type { ReadShape } from './read-shape';
import type { EntityColumn } from './unique-keys';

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
  /** How many rows the first statement gave, where TypeORM pages a join by reading the keys first. */
  readonly keyRows: number | undefined;
  /** The root entities. */
  readonly entities: number;
  /** What the builder's methods of these names were given. */
  readonly paging: Readonly<Partial<Record<'limit' | 'offset' | 'take' | 'skip', number>>>;
  /** Whose order it has, if it has any. */
  readonly orderedBy: 'call' | 'entity' | undefined;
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

/** A read of raw rows, by a builder that has `take` or `skip`. */
export interface RawPageRecord {
  readonly statement: StatementRecord;
  readonly paging: ReadRecord['paging'];
  readonly hasJoins: boolean;
}
