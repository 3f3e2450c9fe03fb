import type { Method } from '../internals';

/** A prototype of TypeORM's. Look a method up at each call: others may patch it later. */
export type Base<Self, Name extends string> = Readonly<Record<Name, Method<Self>>>;

/** Makes the method that takes the place of `base[name]`. */
export type Wrap<Self> = <Name extends string>(base: Base<Self, Name>, name: Name) => Method<Self>;

export function wrapEach<Self>(
  names: readonly string[],
  wrap: Wrap<Self>,
): Record<string, Wrap<Self>> {
  return Object.fromEntries(names.map((name) => [name, wrap]));
}

/** Wraps a function that is no prototype's method. */
export function wrapFunction<Self>(wrap: Wrap<Self>, name: string, fn: Method<Self>): Method<Self> {
  return wrap({ [name]: fn }, name);
}

/**
 * Gives a function that slips one shared object of wrappers between an instance and its prototype.
 * TypeORM's prototypes stay as they are, and it costs far less than wrapping method by method:
 * every query makes a new manager and a new builder. Methods that a class lacks are left out.
 *
 * The instance should have all its fields by then. For one that is added later, V8 gives that
 * instance a hidden class of its own, and every read of any field then misses its cache.
 */
export function defineLayer<Self extends object>(
  wraps: Readonly<Record<string, Wrap<Self>>>,
): (instance: Self) => void {
  const layers = new WeakMap<object, object>();

  function layerOver(base: Base<Self, string>): object {
    const layer = Object.create(base) as object;
    for (const [name, wrap] of Object.entries(wraps)) {
      if (typeof base[name] !== 'function') continue;
      const value = Object.defineProperty(wrap(base, name), 'name', { value: name });
      Object.defineProperty(layer, name, { value, writable: true, configurable: true });
    }
    layers.set(base, layer).set(layer, layer);
    return layer;
  }

  return (instance) => {
    const base = Object.getPrototypeOf(instance) as Base<Self, string>;
    const layer = layers.get(base) ?? layerOver(base);
    if (layer !== base) Reflect.setPrototypeOf(instance, layer);
  };
}
