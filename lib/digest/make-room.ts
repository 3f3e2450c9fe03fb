/**
 * Makes room for a new key in a collection of at most `max`, and says whether there is any. The
 * keys that sort first stay, so that what is kept does not depend on the order of the lines.
 */
export function makeRoom(
  keys: Set<string> | Map<string, unknown>,
  key: string,
  max: number,
): boolean {
  if (keys.size < max) return true;
  let last = key;
  for (const each of keys.keys()) if (each > last) last = each;
  return keys.delete(last);
}

/** Adds to a set of at most `max` keys. */
export function addKey(keys: Set<string>, key: string | undefined, max: number): void {
  if (key !== undefined && !keys.has(key) && makeRoom(keys, key, max)) keys.add(key);
}

/** Adds to a key's amount, in a map of at most `max` keys. */
export function addAmount(
  map: Map<string, number>,
  key: string,
  amount: number,
  max: number,
): void {
  const known = map.get(key);
  if (known !== undefined || makeRoom(map, key, max)) map.set(key, (known ?? 0) + amount);
}
