import type { Listener } from '../records/listener';
import type { ReadRecord } from '../records/read';
import { reportFinding, type DetectorTools } from './detector';
import { code } from './shared/code';
import { canTake, NO_PAGING, readyForTake, pageByRank } from './shared/paging';
import { readFinding } from './shared/read-finding';

function fixOf(read: ReadRecord): string {
  const { lock, style } = read.shape;
  if (style === undefined) return NO_PAGING;
  if (!canTake(read)) return pageByRank(read, 'limit');
  return (
    `Use ${code('.take(limit).skip(offset)')} in place of limit() and offset().` +
    readyForTake(read, false) +
    (lock ? ' take() locks every row that matches, and not only those of the page.' : '')
  );
}

/** Finds a `limit()` that counts the rows of a to-many join, where entities were meant. */
export class LimitedJoinDetector implements Listener {
  readonly #tools: DetectorTools;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  readEnded(read: ReadRecord): void {
    const { paging, rows, entities, entity, call } = read;
    if (!paging.limit || rows < paging.limit || entities >= rows) return;
    // With one entity to get, the limit can only be meant for its list.
    if (call.method.startsWith('getOne')) return;
    const relations = read.shape.joins.flatMap(({ isToMany, path }) => (isToMany ? path : []));
    if (relations.length === 0) return;
    const hint =
      `limit() counts joined rows, so the page lacks ${entity.name} entities, ` +
      `or some of their ${relations.join(' and ')}. ${fixOf(read)}`;
    reportFinding(
      this.#tools,
      readFinding('limitedJoin', read, hint, { relations, rows, entities }),
    );
  }
}
