import type { EntityMetadata } from 'typeorm';
import type { CallRecord, StatementRecord } from './database';

/** A joined relation whose entities a read builds. */
export interface JoinRecord {
  /** Its property's path from the root entity. */
  readonly path: string;
  /** Undefined for a relation of the root entity. */
  readonly parent: JoinRecord | undefined;
  readonly isToMany: boolean;
  readonly isEager: boolean;
}

/**
 * The entities that a call asked for, once they are built; not those that TypeORM reads on the way.
 * A read with `take`, no join and nothing missing from its `where` has none.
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
  /** What a builder's `limit()` and `take()` were given. */
  readonly limit: number | undefined;
  readonly take: number | undefined;
  readonly isOrdered: boolean;
  /** The `where` of its find options, unless a builder's own conditions stand beside it. */
  readonly where: unknown;
  /** Whether TypeORM leaves a `null` out of `where`, as it does an `undefined`. */
  readonly dropsNull: boolean;
  /** Whether TypeORM wrote it, to load a relation of entities that have a key of several columns. */
  loadsByCompositeKey(): boolean;
  /** Each comes after its parent. */
  joins(): readonly JoinRecord[];
  /** The root entities, and all that were built from joins. */
  countObjects(): number;
}
