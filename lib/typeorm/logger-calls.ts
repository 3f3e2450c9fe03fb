import type { Runner } from './internals';
import type { Observer } from './observer';
import { stateOf } from './runner-state';

/** Whether a call to TypeORM's logger is about a statement that gets a record. */
export function isObserved(observer: Observer | undefined, sql: string, runner?: Runner): boolean {
  if (observer === undefined) return false;
  if (observer.isRunning(sql)) return true;
  // TypeORM announces each statement of a retry, in a text that is no SQL.
  if (runner && stateOf(runner)?.retries?.isUnderWay) return true;
  // A logger that delegates to ours may have rewritten the text.
  if (!runner || !stateOf(runner)?.openStatements) return false;
  return !observer.firstSight.isCatchingUp(runner);
}
