import { acrossReloads } from '../runtime/copies';

/** The part of a `WeakMap` that `carriedValues` has. */
export interface CarriedValues<Value> {
  get(carrier: unknown): Value | undefined;
  set(carrier: object, value: Value): void;
  /** Whether it has a value of this or of another copy of the package. */
  isCarried(carrier: unknown): boolean;
}

/** Another copy of the package uses the same keys, for values that may have another form. */
const known = acrossReloads('carried values', () => new WeakSet<object>());

/**
 * A `WeakMap` for objects that users put in their configuration, where they get cloned, proxied and
 * frozen. A private field survives none of the first two. A function in a plain property is passed
 * on as it is, and hides its value from whatever walks the object.
 */
export function carriedValues<Value extends object>(key: string): CarriedValues<Value> {
  return {
    get(carrier) {
      const read = (carrier as Record<string, unknown> | null | undefined)?.[key];
      const value = typeof read === 'function' ? (read as () => Value)() : undefined;
      return value && known.has(value) ? value : undefined;
    },
    isCarried: (carrier) => typeof Reflect.get(Object(carrier) as object, key) === 'function',
    set(carrier, value) {
      known.add(value);
      Object.assign(carrier, { [key]: () => value });
    },
  };
}
