import { Call } from '../call';
import { currentCall } from '../current-call';
import { StackTaker, type CallStack } from '../../caller/call-stack';
import type { CallerFinder } from '../../caller/caller-finder';
import { setStackLimit } from '../../caller/frames';
import { currentAmbient } from '../../context/ambient';
import type { Observer } from '../observer';
import type { Outputs } from '../../records/outputs';
import { STATE, type ObservedRunner } from '../runner-state';
import type { Method } from '../internals';
import type { Base } from './layer';

/** More than the wrappers of one method, with OpenTelemetry's and Node's between them, put on a stack. */
const WRAPPER_FRAMES = 20;

/** Those that will look for the caller of a call that starts now. `captureQueries` always does. */
export function findersOf({ callerFinders: own }: Outputs): readonly CallerFinder[] {
  return own.length > 0 ? own : (currentAmbient().capture?.callerFinders ?? own);
}

/** What a method at which a call can start does with that call. */
export interface Entry<Self> {
  observerOf(self: Self): Observer | undefined;
  /** @param isOutermost Whether the application called this method itself, so that the call is new. */
  run(call: Call, isOutermost: boolean, outputs: Outputs, self: Self, args: unknown[]): unknown;
}

/** A method that the application may call, or that TypeORM may call on its behalf. */
export function entryMethod<Self extends object, Name extends string>(
  base: Base<Self, Name>,
  name: Name,
  entry: Entry<Self>,
): Method<Self> {
  const run: Entry<Self>['run'] = (call, isOutermost, outputs, self, args) => {
    // An error keeps only its nearest frames, so our wrappers would push the application's off the
    // end.
    const limit = Error.stackTraceLimit;
    if (limit > 0) setStackLimit(limit + WRAPPER_FRAMES);
    try {
      return entry.run(call, isOutermost, outputs, self, args);
    } finally {
      // A limit that the application has set since, in a hook, stays.
      if (Error.stackTraceLimit === limit + WRAPPER_FRAMES) setStackLimit(limit);
    }
  };
  const method: Method<Self> = function (...args) {
    const observer = entry.observerOf(this);
    const outputs = observer?.currentOutputs();
    if (observer === undefined || outputs === undefined) return base[name].apply(this, args);
    const outer = currentCall(observer);
    if (outer && outer.includes?.(this) !== false) return run(outer, false, outputs, this, args);

    const finders = findersOf(outputs);
    let stack: CallStack | undefined;
    if (finders.length > 0) {
      // This is `takeStack`, written out: V8 also walks the frames that it leaves out, and it makes
      // an Error faster than it gives another object a stack.
      try {
        const limit = Error.stackTraceLimit;
        Error.stackTraceLimit = 1 + taker.depth;
        const raw = new Error();
        Error.stackTraceLimit = limit;
        stack = taker.stackFrom(raw, 1, finders);
      } catch (error) {
        StackTaker.fault.report(error);
      }
    }
    return run(new Call(observer, outputs, name, stack), true, outputs, this, args);
  };
  const taker = new StackTaker(method);
  return method;
}

/** A runner's method at which a call can start. */
export function runnerEntry<Name extends string>(
  base: Base<ObservedRunner, Name>,
  name: Name,
  run: Entry<ObservedRunner>['run'],
): Method<ObservedRunner> {
  return entryMethod(base, name, { observerOf: (runner) => runner[STATE].observer, run });
}
