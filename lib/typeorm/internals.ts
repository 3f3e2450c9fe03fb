// The parts of TypeORM that the observer relies on, on 0.3 and 1.x, public or not.
import type { DataSource, EntityMetadata } from 'typeorm';

export type Method<Self> = (this: Self, ...args: unknown[]) => unknown;

/** A manager, a builder, a runner or an event. 1.x names the DataSource `dataSource`. */
export interface OfDataSource {
  readonly dataSource?: DataSource;
  readonly connection?: DataSource;
}

export interface Runner extends OfDataSource {
  readonly mode?: 'master' | 'slave';
  readonly broadcaster?: object;
  manager?: Manager;
  readonly isTransactionActive: boolean;
  readonly transactionDepth?: number;
  readonly isReleased?: boolean;
  /** Whether changes of the schema are only collected. */
  readonly sqlMemoryMode?: boolean;
  /** Set on pooled runners once they have their connection. */
  databaseConnection?: unknown;
  databaseConnectionPromise?: unknown;
  releaseCallback?: unknown;
}

/** The last two are what the runners of PostgreSQL and CockroachDB call when their connection breaks. */
export const RELEASE_METHODS = ['release', 'releasePostgresConnection', 'releaseConnection'];

export interface RunnerEvent extends OfDataSource {
  readonly queryRunner: Runner;
}

export interface EntityEvent extends RunnerEvent {
  readonly metadata: EntityMetadata;
}

export interface QueryEvent extends RunnerEvent {
  readonly query: string;
  readonly parameters?: unknown;
  readonly success?: boolean;
  readonly rawResults?: unknown;
  readonly error?: unknown;
}

export interface Broadcaster {
  readonly queryRunner: Runner;
}

export interface Manager extends OfDataSource {
  readonly queryRunner?: Runner;
}

export interface TreeRepository {
  readonly manager: Manager;
}

export interface Alias {
  readonly name: string;
  readonly hasMetadata: boolean;
  /** Throws unless `hasMetadata`. 1.x no longer has `@RelationCount` fields. */
  readonly metadata: EntityMetadata & { readonly relationCounts?: readonly unknown[] };
  readonly tablePath?: string;
  readonly subQuery?: string;
}

/** Text, a list of clauses, brackets around one, or what TypeORM makes of an object's property. */
export type Condition =
  | string
  | readonly Clause[]
  | {
      readonly operator: string;
      readonly parameters?: readonly unknown[];
      readonly condition?: Condition;
    };

/** One condition of `WHERE` or `HAVING`, and how it is joined to the one before. */
export interface Clause {
  readonly type: 'simple' | 'and' | 'or';
  readonly condition: Condition;
}

export interface Join {
  readonly alias: Alias;
  readonly parentAlias?: string;
  readonly relation?: EntityMetadata['relations'][number];
  readonly isMany: boolean;
  readonly isSelected: boolean;
  readonly direction: 'LEFT' | 'INNER';
  readonly condition?: string;
  /** Set by `leftJoinAndMapMany` and the like. */
  readonly mapToPropertyParentAlias?: string;
  readonly mapToPropertyPropertyName?: string;
}

/** What `loadRelationIdAndMap` or `@RelationId` adds, and the same for a count. */
export interface RelationField {
  /** The alias and the property, with a dot between them. */
  readonly mapToProperty: string;
}

export interface EntitiesAndRaw {
  readonly entities: unknown[];
  readonly raw: readonly unknown[];
}

export interface Builder extends OfDataSource {
  /** Set on that of a subquery, or of `Brackets`. It gets their parameters too. */
  readonly parentQueryBuilder?: Builder;
  readonly queryRunner?: Runner;
  /** The relations to load with `relationLoadStrategy: 'query'`. */
  readonly relationMetadatas?: readonly unknown[];
  setFindOptions?: Method<Builder>;
  executeEntitiesAndRawResults?: Method<Builder>;
  readonly findOptions?: Readonly<
    Partial<Record<'where' | 'relations' | 'select' | 'join', unknown>>
  >;
  /** Only 1.x has it, which can load eager relations by queries of their own. */
  readonly eagerLoadChain?: unknown;
  /** Only 1.x has it, which counts the distinct values in `select`. */
  readonly computeSelectedColumnExpressions?: unknown;
  /** The SQL that `findOptions.where` gave. */
  readonly conditions?: string;
  readonly expressionMap: {
    readonly queryType: string;
    readonly mainAlias?: Alias;
    /** The main one, and those of the joins. */
    readonly aliases: readonly Alias[];
    readonly callListeners: boolean;
    readonly useTransaction: boolean;
    readonly skip?: number;
    readonly take?: number;
    readonly limit?: number;
    readonly offset?: number;
    readonly wheres: readonly Clause[];
    readonly havings: readonly Clause[];
    readonly selects: readonly { readonly selection: string; readonly aliasName?: string }[];
    readonly groupBys: readonly string[];
    readonly selectDistinctOn: readonly string[];
    readonly orderBys: object;
    /** The builder's order, or else the entity's own. */
    readonly allOrderBys: Record<string, string | { order: string; nulls?: string }>;
    readonly withDeleted: boolean;
    readonly relationLoadStrategy: string;
    readonly lockMode?: string;
    readonly lockTables?: readonly string[];
    readonly onLocked?: string;
    readonly parameters: object;
    readonly valuesSet?: unknown;
    readonly updateEntity: boolean;
    readonly onIgnore?: boolean;
    readonly onUpdate?: object;
    /** 1.x no longer has it. */
    readonly onConflict?: string;
    /** The UUIDs that TypeORM made for an insert, by the row's index. */
    readonly locallyGenerated: Partial<Record<number, object>>;
    readonly joinAttributes: readonly Join[];
    readonly relationIdAttributes: readonly RelationField[];
    readonly relationCountAttributes?: readonly RelationField[];
  };
}

/** What `runner.query(sql, parameters, true)` resolves to. */
export interface QueryResult {
  readonly raw?: unknown;
  readonly records?: readonly unknown[];
  readonly affected?: number | null;
}

/** Where to connect: the DataSource's options, or one entry of `replication`. */
export interface Credentials {
  readonly url?: unknown;
  readonly host?: unknown;
  readonly port?: unknown;
  readonly socketPath?: unknown;
  readonly database?: unknown;
  readonly password?: unknown;
}

export interface ConnectionOptions extends Credentials {
  readonly type: string;
  readonly schema?: unknown;
  /** Spanner's. */
  readonly projectId?: unknown;
  readonly instanceId?: unknown;
  readonly databaseId?: unknown;
  /** SQL Server's. */
  readonly options?: { readonly instanceName?: unknown };
  readonly extra?: Credentials & { readonly connectionString?: unknown };
  readonly replication?: {
    readonly master?: Credentials;
    readonly slaves?: readonly Credentials[];
  };
}

export interface Driver {
  /** The one runner that the SQLite drivers give to everybody. */
  readonly queryRunner?: Runner;
  /** The one connection of the SQLite drivers. */
  readonly databaseConnection?: object;
  /** The current schema, once connected. */
  readonly schema?: string;
  /** From the options, or else from the server. */
  readonly database?: unknown;
}

/** Those that the manager has handed out so far. */
export function treeRepositoriesOf(manager: Manager): readonly TreeRepository[] {
  return (manager as { treeRepositories?: TreeRepository[] }).treeRepositories ?? [];
}

/** The entity's `@RelationCount` fields, which 1.x no longer has. */
export function relationCountsOf(entity: EntityMetadata): readonly unknown[] {
  return (entity as { relationCounts?: unknown[] }).relationCounts ?? [];
}

/** Decorators register in a global, which an `EntitySchema` stays out of even if it names a class. */
export function isDecorated({ tableMetadataArgs }: EntityMetadata): boolean {
  const { typeormMetadataArgsStorage: storage } = globalThis as {
    typeormMetadataArgsStorage?: { tables: unknown[] };
  };
  return storage?.tables.includes(tableMetadataArgs) ?? false;
}

/** The table of TypeORM's query cache, if that is kept in the database. */
export function queryCacheTableOf({ queryResultCache }: DataSource): string | undefined {
  return (queryResultCache as { queryResultCacheTable?: string } | undefined)
    ?.queryResultCacheTable;
}

export function whereBehaviourOf({ options }: DataSource): { readonly null?: string } | undefined {
  return (options as { invalidWhereValuesBehavior?: { null?: string } }).invalidWhereValuesBehavior;
}

export function hasReplicas({ options }: DataSource): boolean {
  return Boolean((options as ConnectionOptions).replication?.slaves?.length);
}

export function dataSourceOf(holder: OfDataSource): DataSource | undefined {
  return holder.dataSource ?? holder.connection;
}

/** The driver's pool, or its one connection. Undefined while it is not connected. */
export function poolOf(dataSource: DataSource): object | undefined {
  const driver = dataSource.driver as unknown as Record<string, object | undefined> | undefined;
  return driver?.master ?? driver?.pool ?? driver?.poolCluster ?? driver?.databaseConnection;
}

export function driverOf(dataSource: DataSource): Driver {
  return dataSource.driver;
}
