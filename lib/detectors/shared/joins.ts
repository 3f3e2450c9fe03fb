// When the rows of a read's joins multiply.
import type { JoinRecord, Source } from '../../records/read-shape';

export function isWithin(source: Source | undefined, outer: Source): boolean {
  return source !== undefined && (source === outer || isWithin(source.parent, outer));
}

export const areInChain = (a: JoinRecord, b: JoinRecord): boolean =>
  isWithin(a, b) || isWithin(b, a);

/** The rows of a chain, such as orders and their items, only add up. These multiply. */
export function sideBySide(joins: readonly JoinRecord[]): JoinRecord[] {
  const toMany = joins.filter(({ isToMany }) => isToMany);
  return toMany.filter((join) => toMany.some((other) => !areInChain(join, other)));
}
