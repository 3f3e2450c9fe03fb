import { AsyncResource } from 'node:async_hooks';
import { types } from 'node:util';
import { hasMethod, type Rule } from '../runtime/check-options';

/**
 * Where the application keeps its request's values: a cls-hooked `Namespace`, an
 * `AsyncLocalStorage` that holds an object or a `Map`, or anything with `get(key)`.
 */
export type ContextStore =
  | {
      /** The running request's object or `Map`. */
      getStore(): unknown;
    }
  | {
      /** The running request's value of `key`. */
      get(key: string): unknown;
    };

/** One request's part of a store. */
export interface StoreEntry {
  /** The same object throughout one request, where the store has one. */
  readonly owner: object | undefined;
  readonly requestId: unknown;
  get(key: string): unknown;
}

/** Reads the entry of the running request. With `keep`, it can be read later, from any context. */
export type ReadEntry = (keep: boolean) => StoreEntry | undefined;

interface Getter {
  get(key?: string): unknown;
  getId?(): unknown;
  isActive?(): boolean;
}

type Values = Record<string, unknown>;

export const CONTEXT_STORE: Rule = {
  accepts: 'a cls-hooked namespace, an AsyncLocalStorage or an object with get(key)',
  test: (value) => hasMethod(value, 'getStore') || hasMethod(value, 'get'),
};

/** cls-hooked chains a nested context to the outer one by its prototype. */
function copyWithInherited(values: Values): Values {
  const copy = Object.create(null) as Values;
  for (const key in values) copy[key] = values[key];
  return copy;
}

/** The getters of a class are not among an object's own values, and are read when they are asked for. */
function snapshotOf(live: Values): (key: string) => unknown {
  const prototype = Object.getPrototypeOf(live) as object | null;
  const isPlain = prototype === null || prototype.constructor?.name === 'Object';
  const copy = isPlain ? copyWithInherited(live) : { ...live };
  return (key) => {
    if (Object.hasOwn(copy, key)) return copy[key];
    return typeof key !== 'string' || (!isPlain && key in prototype) ? live[key] : undefined;
  };
}

function entryOf(held: unknown, keep: boolean): StoreEntry | undefined {
  if (typeof held !== 'object' || held === null) return undefined;
  // Not `get` alone: that of an Express request or a Koa context reads the client's headers.
  if (hasMethod(held, 'get') && hasMethod(held, 'has')) {
    const values = (keep && types.isMap(held) ? new Map(held) : held) as Getter;
    return { owner: held, requestId: values.get('requestId'), get: (key) => values.get(key) };
  }
  const live = held as Values;
  return {
    owner: held,
    requestId: live.requestId,
    get: keep ? snapshotOf(live) : (key) => live[key],
  };
}

function entryOfGetter(store: Getter, keep: boolean): StoreEntry | undefined {
  if (store.isActive?.() === false) return undefined;
  // nestjs-cls, known by `getId`, gives its whole store when asked for no key.
  const whole = entryOf(store.getId && store.isActive ? store.get() : undefined, keep);
  const resource = keep ? new AsyncResource('typeorm-tracing') : undefined;
  return {
    owner: whole?.owner,
    requestId: store.get('requestId') ?? store.getId?.(),
    get(key) {
      // Only nestjs-cls itself can follow a dotted path.
      if (whole && typeof key === 'string' && !key.includes('.')) return whole.get(key);
      return resource ? resource.runInAsyncScope(() => store.get(key)) : store.get(key);
    },
  };
}

/** A cls-hooked namespace has `get` too, so it is told apart before the stores that have only that. */
export function entryReader(store: ContextStore): ReadEntry {
  if ('getStore' in store) return (keep) => entryOf(store.getStore(), keep);
  if ('active' in store && 'runAndReturn' in store) return (keep) => entryOf(store.active, keep);
  return (keep) => entryOfGetter(store, keep);
}
