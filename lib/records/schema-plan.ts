import type { Scope } from '../context/scope';
import type { DatabaseRecord } from './database';

/** The SQL that would make the schema match the entities. TypeORM has only collected it. */
export interface SchemaPlanRecord {
  readonly scope: Scope;
  readonly database: DatabaseRecord;
  readonly statements: readonly string[];
}
