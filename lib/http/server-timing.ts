import type { ServerResponse } from 'node:http';
import type { UnitOfWork } from '../context/unit';
import { totalsOf } from '../totals/unit-totals';

function timingOf(unit: UnitOfWork): string {
  const { queries = 0, dbTimeMs = 0 } = totalsOf(unit) ?? {};
  return `db;dur=${dbTimeMs.toFixed(1)};desc="${queries} ${queries === 1 ? 'query' : 'queries'}"`;
}

/** Adds the unit's totals to `Server-Timing` at the last moment. Node calls `writeHead` for every response. */
export function sendServerTiming(response: ServerResponse, unit: UnitOfWork): void {
  const writeHead = response.writeHead.bind(response) as (...args: unknown[]) => ServerResponse;
  let isAdded = false;
  response.writeHead = (...args: unknown[]): ServerResponse => {
    // A call with a wrong status throws, and the error handler then makes another.
    if (!isAdded && !response.headersSent) response.appendHeader('Server-Timing', timingOf(unit));
    isAdded = true;
    return writeHead(...args);
  };
}
