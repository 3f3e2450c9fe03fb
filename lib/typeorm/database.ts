import type { DataSource, EntityMetadata } from 'typeorm';
import { noteThrown } from '../privacy/errors/describe-error';
import { rememberPasswords } from '../privacy/errors/passwords';
import { endpointOf, passwordsOf } from './credentials';
import type { DriverFacts } from './drivers/driver-facts';
import { factsOf } from './drivers/families';
import type { DatabaseRecord, Server, StatementRecord } from '../records/database';
import {
  driverOf,
  isDecorated,
  queryCacheTableOf,
  type ConnectionOptions,
  type Credentials,
} from './internals';
import { PlanConnector } from './plan-connection/connector';
import type { Pool } from './plan-connection/opener';

/** A Unix socket, or a named pipe of Windows. */
const SOCKET_PATH = /^[./\\]*[/\\]/;

/** What one DataSource connects to, from its options and its driver. */
export class Database implements DatabaseRecord {
  readonly facts: DriverFacts;
  readonly system: string;
  readonly connector: PlanConnector | undefined;
  readonly isDecorated = isDecorated;
  hasServedUnit = false;
  readonly #dataSource: DataSource;
  readonly #servers = new Map<string, Server>();
  #secrets: readonly string[] = [];
  #primary: Server | undefined;
  #serverOfConnection = new WeakMap<object, Server>();
  #tables: { of: readonly EntityMetadata[]; entities: Map<string, EntityMetadata> } | undefined;

  constructor(dataSource: DataSource) {
    this.#dataSource = dataSource;
    this.facts = factsOf(dataSource.options.type);
    this.system = this.facts.systems[dataSource.options.type] ?? 'other_sql';
    const { opener } = this.facts;
    this.connector = opener && new PlanConnector(dataSource, opener, () => this.pools());
    this.reread();
  }

  get secrets(): readonly string[] {
    return this.#secrets;
  }

  get primary(): Server {
    return (this.#primary ??= this.#serverAt(this.#options.replication?.master ?? this.#options));
  }

  /** `initialize()` finds out the schema, and may follow a change of options. */
  reread(): void {
    this.#primary = undefined;
    this.#serverOfConnection = new WeakMap();
    this.#secrets = passwordsOf(this.#options);
    rememberPasswords(this.#secrets);
  }

  /** Where a runner is likely to go, before it has a connection. Of several replicas, nobody knows. */
  expectedServer(mode: string | undefined): Server {
    const replicas = mode === 'slave' ? this.#options.replication?.slaves : undefined;
    if (replicas?.[0] === undefined) return this.primary;
    if (replicas.length === 1) return this.#serverAt(replicas[0]);
    return this.#intern(undefined, undefined, this.primary.namespace);
  }

  serverOf(connection: unknown): Server | undefined {
    if (!this.facts.credentialsOf || typeof connection !== 'object' || !connection)
      return undefined;
    let server = this.#serverOfConnection.get(connection);
    if (server === undefined) {
      this.facts.detachEvents?.(connection);
      const credentials = this.facts.credentialsOf(connection);
      if (!credentials?.host && !credentials?.socketPath) return undefined;
      server = this.#serverAt(credentials);
      this.#serverOfConnection.set(connection, server);
      if (!this.#options.replication) this.#primary = server;
    }
    return server;
  }

  pools(): Pool[] {
    if (!this.#dataSource.isInitialized) return [];
    const pools = this.facts.pools?.(driverOf(this.#dataSource)) ?? [];
    return pools.map(({ credentials, ...counts }) => ({
      server: this.#options.replication ? this.#serverAt(credentials) : this.primary,
      ...counts,
    }));
  }

  /** The entity stored in this table; under single-table inheritance, the topmost one. */
  entityOfTable(table: string): EntityMetadata | undefined {
    const all = this.#dataSource.entityMetadatas;
    if (this.#tables?.of !== all) {
      const topmost = all.filter((entity) => !entity.parentEntityMetadata || entity.isJunction);
      this.#tables = { of: all, entities: new Map(topmost.map((each) => [each.tablePath, each])) };
    }
    return this.#tables.entities.get(table);
  }

  indexName(table: string, columns: readonly string[]): string {
    return this.#dataSource.namingStrategy.indexName(table, [...columns]);
  }

  /** Whether this is TypeORM's query cache, reading or writing its own table. */
  isQueryCache(statement: StatementRecord): boolean {
    const table = queryCacheTableOf(this.#dataSource);
    return table !== undefined && statement.reading.table === table;
  }

  /** Before any output or the application has the error. A commit may have no statement. */
  noteFailure(error: unknown, statement?: StatementRecord): void {
    const isUnwrapped = this.facts.isUnwrappedError?.(error, statement !== undefined);
    noteThrown(error, statement, isUnwrapped ?? false);
  }

  get #options(): ConnectionOptions {
    return this.#dataSource.options as ConnectionOptions;
  }

  #serverAt(credentials: Credentials): Server {
    const { address, port = this.facts.defaultPort, database } = endpointOf(credentials);
    const parts = this.facts.namespaceOf?.(database, this.#options, driverOf(this.#dataSource));
    const namespace = (parts ?? [database]).filter((part) => typeof part === 'string').join('|');
    const hasPort = address !== undefined && !SOCKET_PATH.test(address);
    return this.#intern(address, hasPort ? port : undefined, namespace || undefined);
  }

  #intern(address?: string, port?: number, namespace?: string): Server {
    const key = `${address}:${port}/${namespace}`;
    const server = this.#servers.get(key) ?? { address, port, namespace };
    this.#servers.set(key, server);
    return server;
  }
}
