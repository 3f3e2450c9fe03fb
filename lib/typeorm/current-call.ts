// How a statement finds the call that it belongs to. Most reads reach the runner before their first
// `await`, so a variable is enough. Only the other calls pay for an AsyncLocalStorage, which on
// Node 20 slows every promise in the process: much while it is enabled, and a little ever after.
import { AsyncLocalStorage } from 'node:async_hooks';
import { whenSettled } from '../runtime/when-settled';
import type { Call } from './call';
import type { Observer } from './observer';
import type { Method } from './internals';

const storage = new AsyncLocalStorage<Call | undefined>();
let followedCalls = 0;
let running: Call | undefined;

export function currentCall(observer: Observer): Call | undefined {
  if (running !== undefined) return running.observer === observer ? running : undefined;
  const call = followedCalls === 0 ? undefined : storage.getStore();
  return call?.isFollowed && call.observer === observer ? call : undefined;
}

/** The call that is on the stack, which is before its first `await`. */
export function startingCall(): Call | undefined {
  return running;
}

/** Runs `method` as a part of `call`, up to its first `await`. */
export function runInCall<Self>(
  call: Call,
  method: Method<Self>,
  self: Self,
  args: unknown[],
): unknown {
  const outer = running;
  running = call;
  try {
    return method.apply(self, args);
  } finally {
    running = outer;
  }
}

function follow(call: Call): void {
  call.isFollowed = true;
  followedCalls += 1;
}

export function stopFollowing(call: Call): void {
  call.isFollowed = false;
  followedCalls -= 1;
  if (followedCalls === 0) storage.disable();
}

/** Runs `method` as a part of `call`, until its promise settles. */
export function followCall<Self>(
  call: Call,
  method: Method<Self>,
  self: Self,
  args: unknown[],
): unknown {
  if (call.isFollowed || !call.isWorthFollowing) return runInCall(call, method, self, args);
  follow(call);
  return whenSettled(
    () => storage.run(call, runInCall<Self>, call, method, self, args),
    (failure) => {
      stopFollowing(call);
      call.finishTransactions(failure);
    },
  );
}

/** Makes the rest of the running async function a part of `call`, until `stopFollowing`. */
export function followFromHere(call: Call): void {
  follow(call);
  storage.enterWith(call);
}

/** Whether `runOutsideCall` could make a difference now. */
export function mayBeInCall(): boolean {
  return running !== undefined || followedCalls > 0;
}

/** Runs code that is not TypeORM's, such as a hook. What it asks of TypeORM is a call of its own. */
export function runOutsideCall<Result>(fn: () => Result): Result {
  const outer = running;
  running = undefined;
  try {
    return followedCalls > 0 && storage.getStore() ? storage.run(undefined, fn) : fn();
  } finally {
    running = outer;
  }
}
