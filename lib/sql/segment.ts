import type { SqlKind } from './sql-reading';

/** What is known of one query or command. A statement can hold several, between semicolons. */
export interface Segment {
  /** The upper-case keyword that starts it, or that follows its `WITH` clause; `''` if unknown. */
  verb: string;
  kind: SqlKind;
  table: string | undefined;
}
