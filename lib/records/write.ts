import type { EntityColumn } from './unique-keys';

/** The one row that a `save`, an `insert`, a `remove` or the like was given. It is read when asked. */
export interface SingleRow {
  /** Undefined while it has no unique key. */
  readonly keyHash: number | undefined;
  /** The names of the columns that an `upsert` overwrites, those of its conflict first. */
  readonly overwritten: readonly string[];
  /** Whether it holds the key of one of the rows that were written before it. */
  refersTo(earlier: readonly SingleRow[]): boolean;
}

/** What the application gave to a call that writes an entity. */
export interface WriteRecord {
  readonly isOfBuilder: boolean;
  readonly row: SingleRow | undefined;
  /** Whether its last argument is an object of options. */
  readonly hasOptions: boolean;
  /** Whether its criteria name more than one property. */
  readonly hasSeveralConditions: boolean;
  /** The path of the property that `increment` or `decrement` changes. */
  readonly property: string | undefined;
  /** The columns that an `update` sets. Undefined if any is set by SQL, a relation or an embedded entity. */
  readonly assigned: readonly EntityColumn[] | undefined;
  /** The names of the columns by which an `upsert` knows a row. */
  readonly conflict: readonly string[];
  /** Whether TypeORM puts values that the database made on the objects that it inserts. */
  readonly getsGeneratedValues: boolean;
  /** Whether the database gives those back from an INSERT of many rows. */
  readonly hasReturning: boolean;
}
