import type { Condition, Conditions } from '../../sql/conditions';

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

/** As in `FROM t JOIN t c ON c.id = ? WHERE t.a > c.a`. */
function picksCursorRow({ column }: Condition, { tables, compared }: Conditions): boolean {
  const table = tables.get(column?.qualifier ?? '');
  const [main] = tables.values();
  return table !== main && table?.name === main?.name && compared.has(column?.qualifier);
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
export function changedKey(changed: readonly Condition[], all: Conditions): Condition | undefined {
  return changed.find(
    (key) => key.role === 'key' && !isPartOfCursor(key, changed) && !picksCursorRow(key, all),
  );
}
