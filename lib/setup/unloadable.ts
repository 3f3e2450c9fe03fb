import { acrossReloads } from '../runtime/copies';

const latest = acrossReloads('latest load', () => new Map<string, object>());

/**
 * Gives a function that returns `value` without keeping its modules alive. Once they have been
 * unloaded and collected, it returns what the latest load gave under this name.
 */
export function unloadable<Value extends object>(name: string, value: Value): () => Value {
  latest.set(name, value);
  const own = new WeakRef(value);
  return () => own.deref() ?? (latest.get(name) as Value);
}
