import type { DriverFacts } from './driver-facts';
import { mysql } from './mysql';
import { postgres } from './postgres';
import { betterSqlite3, mobileSqlite, sqlite3, sqljs } from './sqlite';

/** The drivers of which only the name is known. They are observed through TypeORM's public API alone. */
const others: DriverFacts = {
  systems: {
    'aurora-mysql': 'mysql',
    'aurora-postgres': 'postgresql',
    mssql: 'microsoft.sql_server',
    oracle: 'oracle.db',
    sap: 'sap.hana',
    spanner: 'gcp.spanner',
  },
};

const FAMILIES = [postgres, mysql, sqlite3, betterSqlite3, sqljs, mobileSqlite];

export function factsOf(type: string): DriverFacts {
  return FAMILIES.find(({ systems }) => type in systems) ?? others;
}
