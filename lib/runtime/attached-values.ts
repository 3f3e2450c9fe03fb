/** The part of a `WeakMap` that `attachedValues` has. */
export interface AttachedValues<Key extends object, Value> {
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): void;
  delete(key: Key): void;
}

/** A subclass puts its private fields on whatever this constructor returns. */
class Given {
  constructor(object: object) {
    return object;
  }
}

/**
 * A `WeakMap` for keys that last one request. V8's young collections do not free an entry whose
 * value leads back to its key, so a real one would move every request, with all that it holds, to
 * the old generation. This keeps the value in a private field of the key.
 */
export function attachedValues<Key extends object, Value>(): AttachedValues<Key, Value> {
  return class Holder extends Given {
    #value: Value | undefined;

    static get(key: Key): Value | undefined {
      return #value in key ? key.#value : undefined;
    }

    static set(key: Key, value: Value): void {
      (#value in key ? key : new Holder(key)).#value = value;
    }

    static delete(key: Key): void {
      if (#value in key) key.#value = undefined;
    }
  };
}
