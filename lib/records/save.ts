// What a `save` did to rows that its entities did not know of. Each is told once its statement has run.
import type { EntityMetadata } from 'typeorm';
import type { StatementRecord } from './database';
import type { Relation } from './read-shape';
import type { EntityColumn } from './unique-keys';

/** A column in which a saved entity differed from its row. */
export interface SavedColumn {
  readonly column: EntityColumn;
  /** Whether the row still had what the entity was read with. False where that is not known. */
  readonly isRowAsRead: boolean;
  /** Whether the entity still had that. False where it is not known. */
  readonly isEntityAsRead: boolean;
}

/** The UPDATE of an entity that was older than its row. */
export interface StaleSaveRecord {
  readonly entity: EntityMetadata;
  readonly statement: StatementRecord;
  /** The version or update-date column that shows it. */
  readonly stamp: EntityColumn;
  /** Those two are not among them. */
  readonly columns: readonly SavedColumn[];
}

/** The first statement that drops related rows which a read had left out of a list. */
export interface CutSaveRecord {
  readonly relation: Relation;
  readonly statement: StatementRecord;
  readonly rows: number;
}
