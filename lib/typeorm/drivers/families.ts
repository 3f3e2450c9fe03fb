import type { DriverFacts } from './driver-facts';
import { mysql } from './mysql';
import { aurora, oracle, sap, spanner, sqlServer } from './others';
import { cockroach, postgres } from './postgres';
import { betterSqlite3, mobileSqlite, sqlite3, sqljs } from './sqlite';

/**
 * The facts read other packages' fields, which a test double, a wrapper or a newer release may lack.
 * That costs the one fact. It is no fault to warn of, since there is nothing for the user to mend.
 */
function lenient(facts: DriverFacts): DriverFacts {
  const entries = Object.entries(facts).map(([name, fact]: [string, unknown]) => {
    if (typeof fact !== 'function') return [name, fact];
    const attempt = (...args: unknown[]): unknown => {
      try {
        return (fact as (...args: unknown[]) => unknown)(...args);
      } catch {
        return undefined;
      }
    };
    return [name, attempt];
  });
  return Object.fromEntries(entries) as DriverFacts;
}

const FAMILIES = [
  ...[postgres, cockroach, mysql, sqlite3, betterSqlite3, sqljs, mobileSqlite],
  ...[aurora, oracle, sap, spanner, sqlServer],
].map(lenient);

export function factsOf(type: string): DriverFacts {
  return FAMILIES.find(({ systems }) => type in systems) ?? { systems: {} };
}
