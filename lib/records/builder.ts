// What the application did with a query builder, told once the builder has run.
import type { EntityMetadata } from 'typeorm';
import type { Scope } from '../context/scope';
import type { StatementRecord } from './database';

/** One call of `where`, `andWhere`, a join or the like. Its texts can hold values. */
export interface BuilderStep {
  /** That of the run, but with the step's own caller. */
  readonly scope: Scope;
  /** The first that the builder ran. */
  readonly statement: StatementRecord;
}

export interface ReplacedWhere extends BuilderStep {
  /** The conditions that `where()` threw away before they had been in any SQL, or in a clone. */
  readonly dropped: readonly string[];
  /** Those that the builder ran with. */
  readonly kept: readonly string[];
}

/** A step gave another value to a parameter that an earlier part of the query names. */
export interface ReplacedParameter extends BuilderStep {
  readonly name: string;
  /** How often the step names it, and how often the whole query does. */
  readonly ownUses: number;
  readonly uses: number;
}

/** A condition that has `OR` at its top level, and gets no brackets from TypeORM. */
export interface BareOr extends BuilderStep {
  /** The conditions that are joined to it by `AND`. */
  readonly joined: readonly string[];
}

/** An insert that wrote some of its rows and skipped others. It holds values, so no listener may keep it. */
export interface PartialInsert {
  readonly statement: StatementRecord;
  readonly entity: EntityMetadata;
  readonly inserted: number;
  /** For each object: its generated id as it was sent, if it was, and as TypeORM left it. */
  readonly ids: readonly { readonly sent: unknown; readonly left: unknown }[];
  /** The property paths of a unique key that each object has, other than that id. */
  readonly key: readonly string[] | undefined;
}

export interface BuilderEvents {
  whereReplaced: ReplacedWhere;
  parameterReplaced: ReplacedParameter;
  bareOrRan: BareOr;
  rowsSkipped: PartialInsert;
}
