import type { DataSource } from 'typeorm';

interface Sized {
  readonly poolSize?: number;
}

interface PoolOptions {
  readonly extra?: object;
  readonly replication?: { readonly master?: Sized; readonly slaves?: readonly Sized[] };
}

interface MysqlDriver {
  createConnectionOptions?(options: object, node: Sized): { connectionLimit?: number };
}

/** The path of the option that sets the size of a pool of pg or mysql2. */
export function poolSizeOption({ options, driver }: DataSource, isOnReplica: boolean): string {
  const { extra, replication } = options as PoolOptions;
  const isMysql = options.type === 'mysql' || options.type === 'mariadb';
  // TypeORM puts `extra` over its own options, even a value that is undefined.
  const name = isMysql ? 'connectionLimit' : 'max';
  if (Object.hasOwn(extra ?? {}, name)) return `extra.${name}`;
  const node = isOnReplica ? replication?.slaves?.[0] : replication?.master;
  if (!isMysql || node?.poolSize === undefined) return 'poolSize';
  // Early releases do not read the size of a node.
  const read = (driver as MysqlDriver).createConnectionOptions?.({}, { poolSize: 1 });
  if (read?.connectionLimit === undefined) return 'poolSize';
  return `replication.${isOnReplica ? 'slaves[0]' : 'master'}.poolSize`;
}
