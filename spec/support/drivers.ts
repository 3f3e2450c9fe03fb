import { sep } from 'node:path';
import { databases } from '../suites.json';

declare const TYPEORM_RELEASE: '0.3' | '1' | 'oldest';

export const release = TYPEORM_RELEASE;

export type DriverName = 'sqlite' | 'better-sqlite3' | 'sqljs' | 'postgres' | 'mariadb' | 'mysql';

const EMBEDDED = ['sqlite', 'better-sqlite3', 'sqljs'];
const SERVERS = ['postgres', 'mariadb', 'mysql'];

const asked = process.env.SPEC_DATABASES?.split(',').map((name) => name.trim()) ?? [
  'better-sqlite3',
];
for (const name of asked) {
  if (![...EMBEDDED, ...SERVERS].includes(name)) {
    throw new Error(
      `SPEC_DATABASES lists "${name}"; it accepts ${[...EMBEDDED, ...SERVERS].join(', ')}`,
    );
  }
}

/** The databases of this run. TypeORM 1.x has no sqlite3 driver. */
export const drivers = asked.filter((name) => name !== 'sqlite' || release !== '1') as DriverName[];

/** The first statements are followed through TypeORM's query events, which the oldest lacks on some drivers. */
export const driversWithQueryEvents = drivers.filter(
  (name) => release !== 'oldest' || name !== 'better-sqlite3',
);

/** For behaviour that does not depend on the database. */
export const anyDriver = drivers[0];

export const isServer = (driver: string) => SERVERS.includes(driver);

export const isMysqlFamily = (driver: string) => driver === 'mariadb' || driver === 'mysql';

export const systemOf = (driver: string) =>
  ({ postgres: 'postgresql', mariadb: 'mariadb', mysql: 'mysql' })[driver] ?? 'sqlite';

/** A file that is not in that suite would never meet any database but the default one. */
function checkIsListed() {
  const path = expect.getState().testPath.replaceAll(sep, '/');
  if (!databases.some((entry) => path.includes(`/spec/${entry}`)))
    throw new Error('Add this file to "databases" in spec/suites.json');
}

/** Runs the specs on each of `only` that this run has, and shows them as skipped if it has none. */
export function onEachDriver(define: (driver: DriverName) => void, only: string[] = drivers) {
  checkIsListed();
  const chosen = drivers.filter((driver) => only.includes(driver));
  if (chosen.length > 0) describe.each(chosen)('on %s', (driver) => define(driver));
  else describe.skip(`on ${only.join(', ')}`, () => define(only[0] as DriverName));
}

/** For what only `npm run test:servers` can run. */
export const onEachServer = (define: (driver: DriverName) => void) => onEachDriver(define, SERVERS);

/** A statement that takes about this long. SQLite cannot sleep, so it counts, and takes longer on a busy machine. */
export function slowSql(driver: string, milliseconds: number) {
  if (driver === 'postgres') return `SELECT pg_sleep(${milliseconds / 1000})`;
  if (isMysqlFamily(driver)) return `SELECT SLEEP(${milliseconds / 1000})`;
  const steps = milliseconds * 12_000;
  return `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${steps}) SELECT count(*) FROM n`;
}

/** The first placeholder of a raw query. */
export const placeholder = (driver: string) => (driver === 'postgres' ? '$1' : '?');
