import type { SqlReading } from '../sql/read-sql';

/** A statement as it was sent, with everything that must not be recorded as it is. */
export interface Query {
  readonly sql: string;
  /** An array, an object of named values, or undefined. */
  readonly parameters: unknown;
  readonly reading: SqlReading;
  readonly database: {
    /** A `db.system.name` value. */
    readonly system: string;
    /** The connection's passwords. */
    readonly secrets: readonly string[];
  };
}
