import { AsyncLocalStorage } from 'node:async_hooks';
import { noteCopyInUse } from '../runtime/copies';
import type { LogLevel } from './log-level';
import type { UnitOfWork } from './unit';

/**
 * All that the package carries along an asynchronous flow. One store costs less than several, so
 * `insights/capture-feed.ts` and `http/request-scope.ts` each declare one more entry.
 */
export interface Ambient {
  readonly unit?: UnitOfWork;
  readonly logLevel?: LogLevel;
}

const storage = new AsyncLocalStorage<Ambient>();

export function currentAmbient(): Ambient | undefined {
  return storage.getStore();
}

/** Not a spread: V8 makes a new hidden class each time a field is added to such a copy. */
function changed(changes: Ambient): Ambient {
  noteCopyInUse();
  return Object.assign({}, storage.getStore(), changes);
}

/** Runs `fn` with these entries changed and the others kept. */
export function runWithAmbient<Result>(changes: Ambient, fn: () => Result): Result {
  return storage.run(changed(changes), fn);
}

/** Changes these entries for the rest of the running callback, and for all that it starts. */
export function enterAmbient(changes: Ambient): void {
  storage.enterWith(changed(changes));
}
