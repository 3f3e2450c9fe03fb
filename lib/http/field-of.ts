/**
 * `object[key]`, for a request or a response. Under Express each of them has a hidden class of its
 * own, so a plain read always misses V8's cache, and pays for filling it. This one has no cache.
 */
export const fieldOf: <Of extends object, Key extends keyof Of>(object: Of, key: Key) => Of[Key] =
  Reflect.get;
