import { context, ROOT_CONTEXT } from '@opentelemetry/api';
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import type { CallerFinder } from '../caller/caller-finder';
import { acrossReloads, noteCopyInUse } from '../runtime/copies';
import type { Unit } from './unit';

/** How much is logged. `'info'` is every statement. */
export type LogLevel = 'silent' | 'error' | 'warn' | 'info';

/** A running `captureQueries`. */
export interface Capture {
  /** For a DataSource that records no callers of its own accord. */
  readonly callerFinders: readonly CallerFinder[];
}

/**
 * All that the package carries along an asynchronous flow. It is one store, because Node 20 copies
 * that of each `AsyncLocalStorage` to every promise of the process.
 */
export interface Ambient {
  readonly unit: Unit | undefined;
  readonly logLevel: LogLevel | undefined;
  /** Stands for the request in which that level was chosen, if it was chosen in one. */
  readonly levelOwner: object | undefined;
  readonly capture: Capture | undefined;
  /** Marks the flow that an entry point has set up for one request. */
  readonly entered: object | undefined;
  /** Marks the flow of a callback of `transaction()`. */
  readonly transactionCallback: object | undefined;
  /** Where the flow was detached. What the application's stores held there is not this flow's. */
  readonly detachedAt: AsyncResource | undefined;
  /** The call to TypeORM that this flow is a part of. */
  readonly call: object | undefined;
}

/** Not a spread: V8 makes a new hidden class each time a field of such a copy is defined. */
function copyOf(ambient: Partial<Ambient>, call?: object, logLevel = ambient.logLevel): Ambient {
  const { unit, levelOwner, capture, entered, transactionCallback, detachedAt } = ambient;
  return { unit, logLevel, levelOwner, capture, entered, transactionCallback, detachedAt, call };
}

const NOTHING = copyOf({});

/** Node 20 keeps each storage that has been used. */
const shared = acrossReloads('ambient', () => ({
  storage: new AsyncLocalStorage<Ambient>(),
  /** The calls that it is carrying. Infinite once it has carried anything else. */
  users: 0,
}));
const { storage } = shared;

export function currentAmbient(): Ambient {
  return storage.getStore() ?? NOTHING;
}

let isKept = false;

function keepStorage(): void {
  if (!isKept) noteCopyInUse();
  isKept = true;
  shared.users = Infinity;
}

/** Runs `fn` with these entries in place of all the current ones. */
export function runInAmbient<Result>(ambient: Ambient, fn: () => Result): Result {
  keepStorage();
  return storage.run(ambient, fn);
}

/** Runs `fn` with these entries changed and the others kept. */
export function runWithAmbient<Result>(changes: Partial<Ambient>, fn: () => Result): Result {
  const current = currentAmbient();
  return runInAmbient(Object.assign(copyOf(current, current.call), changes), fn);
}

/** Runs `fn` with no line written for its calls to TypeORM. */
export function runSilently<Result>(fn: () => Result): Result {
  return runInAmbient(copyOf(currentAmbient(), undefined, 'silent'), fn);
}

/** Replaces the entries for the rest of the running callback, and for all that it starts. */
export function enterAmbient(ambient: Ambient): void {
  keepStorage();
  storage.enterWith(ambient);
}

/** Carrying calls, unlike anything else, has a known end: a script gets its quick promises back. */
export const callFlows = {
  start(): void {
    shared.users += 1;
  },
  end(): void {
    shared.users -= 1;
    if (shared.users === 0) storage.disable();
  },
  run: <Result>(call: object | undefined, fn: () => Result): Result =>
    storage.run(copyOf(currentAmbient(), call), fn),
  enter: (call: object): void => storage.enterWith(copyOf(currentAmbient(), call)),
};

/**
 * The entries that make a flow one request's, whichever request it was a part of before.
 *
 * @param request Differs from `unit` for a request that is to have none.
 */
export function requestAmbient(unit: Unit | undefined, entered?: object, request = unit): Ambient {
  const { logLevel, levelOwner, capture } = currentAmbient();
  const keepsLevel = levelOwner === undefined || levelOwner === request;
  return copyOf({
    unit,
    logLevel: keepsLevel ? logLevel : undefined,
    levelOwner: keepsLevel ? levelOwner : undefined,
    capture,
    entered,
  });
}

const markHere = (): AsyncResource => new AsyncResource('typeorm-tracing');

/**
 * Runs `fn` with no unit, log level, trace or request values of the flow that it is called in. The
 * application's own stores stay as they are: the package only stops reading what they hold now.
 */
export function runDetached<Result>(fn: () => Result, capture?: Capture): Result {
  return context.with(ROOT_CONTEXT, () =>
    runInAmbient(copyOf({ capture, detachedAt: runInAmbient(NOTHING, markHere) }), fn),
  );
}

/** For a load of the package that has no more work, such as that of a finished test file. */
export function stopCarrying(): void {
  storage.disable();
}
