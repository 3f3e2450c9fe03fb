import type { StatementRecord } from '../records/database';
import { attachedValues } from '../runtime/attached-values';

const counts = attachedValues<StatementRecord, number>();

/**
 * For a statement that started after its request or job had ended, how many that has run with this
 * one. The query cache's do not count. Any number of listeners may ask.
 */
export function countAfterResponse(statement: StatementRecord): number | undefined {
  const unit = statement.call.scope.wholeUnit;
  if (!unit?.hadEndedAt(statement.startedAt) || statement.isOfQueryCache) return undefined;
  if (counts.get(statement) === undefined) counts.set(statement, ++unit.lifetimeQueries);
  return counts.get(statement);
}
