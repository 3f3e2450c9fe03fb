/** Falling by weight, and then by key, so that the order of the lines makes no difference. */
export function ranked<Item>(
  items: Iterable<Item>,
  weightOf: (item: Item) => number,
  keyOf: (item: Item) => string,
): Item[] {
  return [...items].sort((a, b) => weightOf(b) - weightOf(a) || (keyOf(a) < keyOf(b) ? -1 : 1));
}
