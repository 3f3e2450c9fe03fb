import type { Condition } from '../../sql/conditions';

function isSameColumn({ column: first }: Condition, { column: second }: Condition): boolean {
  return first !== undefined && first.name === second?.name && first.qualifier === second.qualifier;
}

/** As in `a > ? OR (a = ? AND b > ?)` and `? IS NULL OR a > ?`, where the value is also a bound. */
function isPartOfCursor(key: Condition, changed: readonly Condition[]): boolean {
  return changed.some(
    (other) =>
      other.role === 'bound' &&
      other.hash === key.hash &&
      (key.column === undefined || key.isIndirect || isSameColumn(key, other)),
  );
}

/** Equal for two runs unless a list of several keys, as in `id IN (?, ?)`, came, went or changed. */
export function hashOfLists(conditions: readonly Condition[]): number {
  let all = 0;
  for (const { role, listLength, hash } of conditions) {
    if (role === 'key' && listLength > 1) all = (Math.imul(all, 31) + hash) | 0;
  }
  return all;
}

/** Whether one column has several new keys, as in `id = ? OR id = ?`. */
export function hasSeveralKeys(changed: readonly Condition[]): boolean {
  return changed.some(
    (key) =>
      key.role === 'key' &&
      changed.some((other) => other.hash !== key.hash && isSameColumn(key, other)),
  );
}

/** Of the conditions whose values changed from one run to the next, the key. Paging has none. */
export function changedKey(changed: readonly Condition[]): Condition | undefined {
  return changed.find((key) => key.role === 'key' && !isPartOfCursor(key, changed));
}
