// The shapes that the `where` of find options is made of.

/** An entity that is given as a condition can lead back to itself. */
const MAX_DEPTH = 5;

/** `In`, `Not` and the like. */
export function isOperator(value: unknown): value is { type: string } {
  return typeof value === 'object' && value !== null && '@instanceof' in value;
}

export function hasEntries(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === 'object' && value !== null && !isOperator(value) && !ArrayBuffer.isView(value)
  );
}

/** Whether there is an `undefined` or a `null` anywhere in it. */
export function hasGap(where: unknown, depth = 0): boolean {
  if (!hasEntries(where) || depth === MAX_DEPTH) return false;
  for (const key in where) {
    const value = where[key];
    if (value === undefined || value === null || hasGap(value, depth + 1)) return true;
  }
  return false;
}
