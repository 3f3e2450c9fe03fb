import type { EntityMetadata, FindManyOptions } from 'typeorm';
import type { ReadForm, Relation } from '../records/read-form';
import { dataSourceOf, type Builder } from './internals';

/** TypeORM's `RelationLoader` is known by the names that it gives a join or a parameter. */
function isWrittenFor(relation: Relation, query: Builder['expressionMap']): boolean {
  const { entityMetadata, inverseRelation, junctionEntityMetadata, propertyName } = relation;
  if (relation.isManyToMany) {
    const joined = query.joinAttributes[0]?.alias.name;
    return query.wheres.length === 0 && joined === junctionEntityMetadata?.tableName;
  }
  const [alias, column] = relation.isOwning
    ? [entityMetadata.name, entityMetadata.primaryColumns[0]]
    : [propertyName, inverseRelation?.joinColumns[0]];
  return [column?.propertyName, 'entity_0_0'].some((end) => `${alias}_${end}` in query.parameters);
}

class BuilderForm implements ReadForm {
  readonly entity: EntityMetadata;
  readonly alias: string;
  readonly #builder: Builder;

  constructor(builder: Builder, entity: EntityMetadata, alias: string) {
    this.#builder = builder;
    this.entity = entity;
    this.alias = alias;
  }

  get options(): FindManyOptions {
    return (this.#builder.findOptions ?? {}) as FindManyOptions;
  }

  get selections(): string[] {
    return this.#builder.expressionMap.selects.map(({ selection }) => selection);
  }

  get joinsToMany(): boolean {
    return this.#builder.expressionMap.joinAttributes.some((join) => join.isMany || !join.relation);
  }

  get joins(): Relation[][] {
    const { joinAttributes } = this.#builder.expressionMap;
    return joinAttributes.map(({ alias }) => this.relationsTo(alias.name) ?? []);
  }

  relationsTo(alias: string | undefined): Relation[] | undefined {
    if (alias === this.alias) return [];
    const join = this.#builder.expressionMap.joinAttributes.find((it) => it.alias.name === alias);
    const before = join?.relation && this.relationsTo(join.parentAlias);
    return join?.relation && before && [...before, join.relation];
  }

  loadedRelation(): Relation | undefined {
    return dataSourceOf(this.#builder)
      ?.entityMetadatas.flatMap(({ relations }) => relations)
      .find(
        (relation) =>
          relation.propertyName === this.alias &&
          relation.inverseEntityMetadata === this.entity &&
          isWrittenFor(relation, this.#builder.expressionMap),
      );
  }
}

/** Undefined unless the builder reads from an entity. */
export function formOf(builder: Builder): ReadForm | undefined {
  const { mainAlias } = builder.expressionMap;
  if (!mainAlias?.hasMetadata) return undefined;
  return new BuilderForm(builder, mainAlias.metadata, mainAlias.name);
}
