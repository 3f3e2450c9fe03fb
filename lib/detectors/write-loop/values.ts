import type { StatementRecord } from '../../records/database';
import { hashOfValue, readConditions, type Condition } from '../../sql/conditions';

/** What a write by a condition compares and sets. */
export interface Values {
  readonly compared: readonly Condition[];
  readonly comparedHash: number;
  readonly setHash: number;
}

function read(sql: string, parameters: unknown, system: string): Values {
  const { list } = readConditions(sql, parameters, system);
  const compared = list.filter(({ isInWhere }) => isInWhere);
  const set = list.filter(({ isInWhere }) => !isInWhere);
  const hashOf = (some: Condition[]): number => hashOfValue(some.map(({ hash }) => hash));
  return { compared, comparedHash: hashOf(compared), setHash: hashOf(set) };
}

const canChange = (value: unknown): boolean => typeof value === 'object' && value !== null;

/**
 * Gives a function that returns them. Most writes have no second to be compared with, so their SQL
 * is read only when it is called, unless the application could change a value before then.
 */
export function valuesOf({ sql, parameters, database: { system } }: StatementRecord): () => Values {
  const canWait = Array.isArray(parameters) && !parameters.some(canChange);
  let values = canWait ? undefined : read(sql, parameters, system);
  return () => (values ??= read(sql, parameters, system));
}
