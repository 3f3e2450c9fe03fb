import { context, ROOT_CONTEXT } from '@opentelemetry/api';
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import type { CallerFinder } from '../caller/caller-finder';
import { acrossReloads, noteCopyInUse } from '../runtime/copies';
import type { Unit } from './unit';

/** How much is logged. `'info'` is every statement. */
export type LogLevel = 'silent' | 'error' | 'warn' | 'info';

/** Sees the statements of one asynchronous flow, as `captureQueries` does. */
export interface Witness {
  /** For a DataSource that records no callers of its own accord. */
  readonly callerFinders: readonly CallerFinder[];
}

/** All that the package carries along an asynchronous flow. One store costs less than several. */
export interface Ambient {
  readonly unit?: Unit;
  readonly logLevel?: LogLevel;
  /** Stands for the request in which that level was chosen, if it was chosen in one. */
  readonly levelOwner?: object;
  readonly witness?: Witness;
  /** Marks the flow that an entry point has set up for one request. */
  readonly entered?: object;
  /** Where the flow was detached. What the application's stores held there is not this flow's. */
  readonly detachedAt?: AsyncResource;
}

const NOTHING: Ambient = {};
/** Node 20 keeps each storage that has been used, and copies its store to every new promise. */
const storage = acrossReloads('ambient', () => new AsyncLocalStorage<Ambient>());

export function currentAmbient(): Ambient {
  return storage.getStore() ?? NOTHING;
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

/**
 * The changes that make a flow one request's, whichever request it was a part of before.
 *
 * @param request Differs from `unit` for a request that is to have none.
 */
export function requestAmbient(unit: Unit | undefined, entered?: object, request = unit): Ambient {
  const { logLevel, levelOwner, witness } = currentAmbient();
  const isKept = levelOwner === undefined || levelOwner === request;
  return {
    unit,
    logLevel: isKept ? logLevel : undefined,
    levelOwner: isKept ? levelOwner : undefined,
    witness,
    entered,
    detachedAt: undefined,
  };
}

const markHere = (): AsyncResource => new AsyncResource('typeorm-tracing');

/**
 * Runs `fn` with no unit, log level, trace or request values of the flow that it is called in. The
 * application's own stores stay as they are: the package only stops reading what they hold now.
 */
export function runDetached<Result>(fn: () => Result, witness?: Witness): Result {
  return context.with(ROOT_CONTEXT, () =>
    storage.run({ witness, detachedAt: storage.run(NOTHING, markHere) }, fn),
  );
}
