import type { StatementRecord } from '../../records/database';
import type { Repeat } from './log';
import { uniqueIdOf } from './unique-id';

const PERIOD_MS = 60_000;

type Waiter = Pick<StatementRecord, 'database' | 'server'> & Pick<Repeat, 'traceContext'>;

/** All who queue for one pool are the same news, and come when a service can least afford the lines. */
export function poolWait(what: string, waiter: Waiter, waitMs: number): Repeat {
  const { database, server, traceContext } = waiter;
  const key = `${what} ${uniqueIdOf(database)} ${server.address} ${server.port}`;
  return { key, periodMs: PERIOD_MS, size: waitMs, costMs: waitMs, traceContext };
}
