// Which errors a statement was seen to fail with. That is better evidence than any shape or wording.
import type { Query } from '../query';
import { driverErrorOf, field } from './thrown-value';

interface Failure {
  /** Undefined for a commit that the driver makes with no statement. */
  readonly query: Query | undefined;
  /** False for an error that may as well be the network's, TypeORM's or a subscriber's. */
  readonly isFromDatabase: boolean;
}

const failures = new WeakMap<object, Failure>();
const failedParameters = new WeakSet<object>();

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** @param isUnwrapped Whether TypeORM throws this driver's errors as they are. */
export function rememberFailure(
  error: unknown,
  failed: Query | undefined,
  isUnwrapped: boolean,
): void {
  // A copy, since the statement itself would keep its whole request alive.
  const query = failed && {
    sql: failed.sql,
    parameters: failed.parameters,
    reading: failed.reading,
    database: { system: failed.database.system, secrets: failed.database.secrets },
  };
  const driverError = driverErrorOf(error);
  const failure = { query, isFromDatabase: isUnwrapped || driverError !== error };
  for (const each of [error, driverError]) if (isObject(each)) failures.set(each, failure);
  // Some of TypeORM's drivers put a converted copy on the error.
  for (const each of [query?.parameters, field(error, 'parameters')]) {
    if (isObject(each)) failedParameters.add(each);
  }
}

export function seenFailure(error: unknown): Failure | undefined {
  return isObject(error) ? failures.get(error) : undefined;
}

/** Whether this is the very list that a failed statement was given, and that its error carries. */
export function areFailedParameters(value: unknown): boolean {
  return isObject(value) && failedParameters.has(value);
}
