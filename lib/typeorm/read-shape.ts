// Reads from a builder how its read was asked for.
import type { EntityMetadata, FindManyOptions } from 'typeorm';
import type { JoinRecord, OrderTerm, ReadShape, Relation, Source } from '../records/read-shape';
import { dataSourceOf, type Builder } from './internals';
import { joinsOf, orderOf, rootOf, selectsTwice, type Query } from './read-sources';

const TAKES_OPTIONS = /^find(?:One|AndCount)?(?:By)?(?:OrFail)?$/;
const GETS_ENTITIES = /^get(?:One|Many)/;

/** The paths in `relations`, which 0.3 also takes as a list. */
function pathsOf(relations: unknown): string[] {
  if (Array.isArray(relations)) return relations as string[];
  return Object.entries(relations ?? {}).flatMap(([name, inner]) =>
    inner ? [name, ...pathsOf(inner).map((path) => `${name}.${path}`)] : [],
  );
}

/** TypeORM's `RelationLoader` is known by the names that it gives a join or a parameter. */
function isWrittenFor(relation: Relation, query: Query): boolean {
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

function styleOf({ findOptions = {}, expressionMap }: Builder, method: string): ReadShape['style'] {
  if (TAKES_OPTIONS.test(method)) return findOptions.join ? undefined : 'options';
  // These aliases are TypeORM's: for a tree's methods, and for the joins of find options.
  const isOwn =
    expressionMap.mainAlias?.name !== 'treeEntity' &&
    expressionMap.joinAttributes.every(({ alias }) => !alias.name.includes('__'));
  return GETS_ENTITIES.test(method) && isOwn ? 'builder' : undefined;
}

/** Each list that a request reads is asked for its entity and options, so the rest is put off. */
export class BuilderShape implements ReadShape {
  readonly entity: EntityMetadata;
  readonly options: FindManyOptions;
  readonly #method: string;
  readonly #builder: Builder;
  readonly #query: Query;
  #root: Source | undefined;
  #allJoins: JoinRecord[] | undefined;

  constructor(builder: Builder, entity: EntityMetadata, method: string) {
    this.entity = entity;
    this.options = (builder.findOptions ?? {}) as FindManyOptions;
    this.#method = method;
    this.#builder = builder;
    this.#query = builder.expressionMap;
  }

  get style(): ReadShape['style'] {
    return styleOf(this.#builder, this.#method);
  }

  get root(): Source {
    return (this.#root ??= rootOf(this.#query, this.entity));
  }

  get allJoins(): JoinRecord[] {
    return (this.#allJoins ??= joinsOf(this.#query, this.root));
  }

  get joins(): JoinRecord[] {
    const selected = this.#query.joinAttributes.filter(({ isSelected }) => isSelected);
    // A relation that a query of its own loads is still joined for the sake of `where` and `order`.
    const queried = this.isQueried ? this.relations : [];
    const isBuilt = ({ parent, alias, path }: Source): boolean =>
      !parent ||
      (isBuilt(parent) &&
        (queried.includes(path) || selected.some((it) => it.alias.name === alias)));
    return this.allJoins.filter(isBuilt);
  }

  get hasJoins(): boolean {
    return this.#query.joinAttributes.length > 0;
  }

  get joinsToMany(): boolean {
    return this.#query.joinAttributes.some((join) => join.isMany || !join.relation);
  }

  get selections(): string[] {
    return this.#query.selects.map(({ selection }) => selection);
  }

  get selectsTwice(): boolean {
    return selectsTwice(this.#query);
  }

  get order(): OrderTerm[] {
    return orderOf(this.#query, [this.root, ...this.allJoins]);
  }

  get relations(): string[] {
    return pathsOf(this.options.relations);
  }

  get isQueried(): boolean {
    return this.#query.relationLoadStrategy === 'query';
  }

  get queriesEager(): boolean {
    return this.#builder.eagerLoadChain !== undefined;
  }

  get countsSelection(): boolean {
    return this.#builder.computeSelectedColumnExpressions !== undefined;
  }

  get lock(): ReadShape['lock'] {
    const { lockMode: mode, onLocked, lockTables } = this.#query;
    const locks = mode !== undefined && !['optimistic', 'dirty_read'].includes(mode);
    return locks ? { mode, onLocked, coversJoins: !lockTables } : undefined;
  }

  get withDeleted(): boolean {
    return this.#query.withDeleted;
  }

  get isGrouped(): boolean {
    return this.#query.groupBys.length + this.#query.selectDistinctOn.length > 0;
  }

  get hasAfterLoad(): boolean {
    return (
      [this.root, ...this.joins].some(({ entity }) => entity.afterLoadListeners.length > 0) ||
      (dataSourceOf(this.#builder)?.subscribers ?? []).some(
        (subscriber) => 'afterLoad' in subscriber,
      )
    );
  }

  get loadedRelation(): Relation | undefined {
    return dataSourceOf(this.#builder)
      ?.entityMetadatas.flatMap(({ relations }) => relations)
      .find(
        (relation) =>
          relation.propertyName === this.root.alias &&
          relation.inverseEntityMetadata === this.entity &&
          isWrittenFor(relation, this.#query),
      );
  }
}

/** Undefined unless the builder reads from an entity. */
export function shapeOf(builder: Builder, method: string): ReadShape | undefined {
  const { mainAlias } = builder.expressionMap;
  return mainAlias?.hasMetadata ? new BuilderShape(builder, mainAlias.metadata, method) : undefined;
}
