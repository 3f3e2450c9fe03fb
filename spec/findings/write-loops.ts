import { captureQueries } from 'typeorm-tracing/testing';
import { openShop } from '../support';

/** One more than the threshold that `open` sets. */
export const IDS = [1, 2, 3, 4, 5, 6];
const logger = { level: 'warn' as const, findings: { writeLoop: { count: 5 } } };
export const open = (driver, entities?) =>
  openShop(driver, { logger, dataSource: entities && { entities, synchronize: true } });
export const hasReturning = (driver) => driver === 'postgres' || driver === 'mariadb';

export async function each(items, write) {
  for (const item of await items) await write(item);
}

export const loopsIn = async (fn) =>
  (await captureQueries(fn)).findings.filter(({ kind }) => kind === 'writeLoop');
