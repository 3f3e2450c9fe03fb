import type { EntityMetadata, FindManyOptions } from 'typeorm';

export type Relation = EntityMetadata['relations'][number];

/** How the application asked for a read of entities. Its options hold values. */
export interface ReadForm {
  readonly entity: EntityMetadata;
  readonly alias: string;
  /** Empty for a builder that was given none. */
  readonly options: FindManyOptions;
  /** Aliases, property paths after an alias, and SQL. */
  readonly selections: readonly string[];
  /** Whether a join may give an entity several rows. */
  readonly joinsToMany: boolean;
  /** For each join of a relation, the relations that lead there from the entity. */
  readonly joins: readonly (readonly Relation[])[];
  /** The relations that lead from the entity to this alias. Undefined if none do. */
  relationsTo(alias: string | undefined): Relation[] | undefined;
  /** The relation that TypeORM wrote it to load: a lazy one, or that of `loadOne` or `loadMany`. */
  loadedRelation(): Relation | undefined;
}
