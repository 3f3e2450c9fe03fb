import type { Runner } from './internals';
import type { Observer } from './observer';
import { stateOf } from './runner-state';

/** Whether a call to TypeORM's logger is about a statement that gets a record. */
export function isObserved(observer: Observer | undefined, sql: string, runner?: Runner): boolean {
  if (observer === undefined) return false;
  const state = runner && stateOf(runner);
  // TypeORM announces each statement of a retry, in a text that is no SQL.
  if (state?.retries?.isUnderWay) return true;
  // A logger that delegates to ours may have rewritten the text, or left the runner out.
  if (state?.openStatements && !state.late?.isCatchingUp) return true;
  return observer.isRunning(sql);
}
