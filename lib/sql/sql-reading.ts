/** What SQL does. `other` is DDL, calls, `SET` and all that the reader is unsure of. */
export type SqlKind = 'read' | 'write' | 'transaction' | 'other';

/** What can be told of SQL without giving away a value. */
export interface SqlDescription {
  /** The SQL with `?` for each literal, and without its comments. */
  readonly text: string;
  /** Its operations and their targets, such as `SELECT users`; empty if it has no known verb. */
  readonly summary: string;
  /** Its main table, without quotes and at most 255 characters long. */
  readonly table: string | undefined;
  /** 16 hex digits that are equal for statements that differ only in values and layout. */
  readonly fingerprint: string;
}

/** A description, and what only the package itself needs to know. */
export interface SqlReading extends SqlDescription {
  readonly kind: SqlKind;
  /** The main segment's upper-case verb, such as `SELECT` for `WITH ... SELECT`; or `''`. */
  readonly verb: string;
}
