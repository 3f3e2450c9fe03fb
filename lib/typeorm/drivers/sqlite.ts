import { whenSettled } from '../../runtime/when-settled';
import type { Runner } from '../internals';
import { shareBetterSqlite3, shareSqlite3, shareSqljs } from '../plan-connection/sqlite';
import type { DriverFacts } from './driver-facts';

interface Prepared {
  readonly reader: boolean;
  all(...parameters: unknown[]): unknown;
  run(...parameters: unknown[]): unknown;
}

interface PreparingRunner extends Runner {
  getStmt?(sql: string): Promise<Prepared>;
}

const family = {
  sharesRunner: true,
  hasStructuredResult: true,
  // For a write, the event has the last row id instead of a count.
  resultOfEvent: (raw) => (Array.isArray(raw) ? { raw, records: raw } : {}),
} satisfies Partial<DriverFacts>;

/** The `sqlite3` package. */
export const sqlite3: DriverFacts = {
  ...family,
  systems: { sqlite: 'sqlite' },
  opener: shareSqlite3,
  // TypeORM runs any other spelling as a read, which leaves the count unset.
  affectedRows: ({ affected }, sql) =>
    /^(?:INSERT|UPDATE|DELETE) /.test(sql) ? (affected ?? undefined) : undefined,
};

export const betterSqlite3: DriverFacts = {
  ...family,
  systems: { 'better-sqlite3': 'sqlite' },
  opener: shareBetterSqlite3,
  // A write with RETURNING is run as a read.
  affectedRows: ({ affected, records }) => affected ?? records?.length,
  // On 0.3 a failure fires no event, and one while preparing does not reach the logger either.
  watchForSilentFailure(runner: PreparingRunner, failed) {
    if (runner.dataSource !== undefined || runner.getStmt === undefined) return;
    const watch = <Result>(step: () => Result): Result =>
      whenSettled(step, (failure) => failure && failed(failure.error));
    runner.getStmt = async (sql) => {
      delete runner.getStmt;
      const prepared = (await watch(() => runner.getStmt?.(sql))) as Prepared;
      return {
        reader: prepared.reader,
        all: (...parameters) => watch(() => prepared.all(...parameters)),
        run: (...parameters) => watch(() => prepared.run(...parameters)),
      };
    };
  },
};

export const sqljs: DriverFacts = { ...family, systems: { sqljs: 'sqlite' }, opener: shareSqljs };

/** The SQLite drivers of mobile runtimes. */
export const mobileSqlite: DriverFacts = {
  sharesRunner: true,
  systems: {
    capacitor: 'sqlite',
    cordova: 'sqlite',
    expo: 'sqlite',
    nativescript: 'sqlite',
    'react-native': 'sqlite',
  },
};
