import type { Listener } from '../records/listener';
import type { RawPageRecord, ReadRecord } from '../records/read';
import { uniqueKeysOf } from '../records/unique-keys';
import { roundMs } from '../runtime/round-ms';
import { reportFinding, type DetectorTools } from './detector';
import { code, quote } from './shared/code';
import { NO_PAGING, pageByRank } from './shared/paging';
import { orderArguments, orderOption, tieBreakers } from './shared/read-changes';
import { readFinding } from './shared/read-finding';

/** The sentence that takes the lists out of the order. Empty if the rest cannot be shown. */
function ownOrder({ shape }: ReadRecord): string {
  const terms = [...shape.order.filter(({ variesByRow }) => !variesByRow), ...tieBreakers(shape)];
  if (terms.some(({ column }) => !column)) return '';
  const piece =
    shape.style === 'options'
      ? orderOption(terms)
      : `.orderBy${terms.map((term) => orderArguments(term.text, term)).join('.addOrderBy')}`;
  return ` Order by the entity's own columns, with ${code(piece)}: the lists then sort neither the page nor themselves.`;
}

function fixOf(read: ReadRecord): string {
  const { style, root } = read.shape;
  if (style === undefined) return ` ${NO_PAGING}`;
  const own = ownOrder(read);
  const ranked = pageByRank(read, 'take', 'skip ?? 0');
  if (ranked === NO_PAGING) return own || ` ${NO_PAGING}`;
  const builder = `const query = repository.createQueryBuilder(${quote(root.alias)}).setFindOptions({ ...options, take: undefined, skip: undefined });`;
  const first =
    style === 'options' ? ` Make a builder, and end with getMany(): ${code(builder)}` : '';
  return `${own}${own && ' Or keep the order, with a subquery.'}${first} ${ranked}`;
}

/** Whether its `where` can match only one entity, so that no page could be longer. */
function picksOne(read: ReadRecord): boolean {
  const [terms = [], ...others] = read.where();
  const equal = terms.flatMap(({ state, columns }) => (state === 'equal' ? columns : []));
  const keys = others.length > 0 ? [] : uniqueKeysOf(read.entity);
  return keys.some((key) => key.every((column) => equal.includes(column)));
}

/** Finds a `take` or a `skip` that does not give the page that it asks for. */
export class ShortPageDetector implements Listener {
  readonly #tools: DetectorTools;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  readEnded(read: ReadRecord): void {
    const { keyRows, entities, entity, paging } = read;
    if (keyRows === undefined || keyRows !== Number(paging.take) || entities >= keyRows) return;
    // Without such an order, the missing rows were deleted between the two statements.
    if (paging.limit || !read.shape.order.some(({ variesByRow }) => variesByRow)) return;
    if (picksOne(read)) return;
    const hint = `With an order on a list, take counts each ${entity.name} once for each value in its list, so the page is short.${fixOf(read)}`;
    reportFinding(this.#tools, readFinding('shortPage', read, hint, { rows: keyRows, entities }));
  }

  rawPageEnded({ statement, paging, hasJoins }: RawPageRecord): void {
    const { call, rows = 0, durationMs } = statement;
    const { take, skip, limit, offset } = paging;
    // Where the builder has both kinds of paging, the other kind is there for this read.
    const losesTake = take && !limit && rows > take;
    const losesSkip = skip && offset === undefined && rows > 0 && (hasJoins || limit);
    if (!losesTake && !losesSkip) return;
    // MySQL has no OFFSET without a LIMIT.
    const size = limit ? '' : `.limit(${take ? 'take' : 'Number.MAX_SAFE_INTEGER'})`;
    const piece = size + (offset === undefined ? '.offset(skip)' : '');
    const hint =
      `A raw read ignores take() and skip() beside a join, limit() or offset(). Use ${code(piece)} in their place.` +
      (hasJoins ? ' That counts rows, of which a joined list can give one entity several.' : '');
    reportFinding(this.#tools, {
      kind: 'shortPage',
      hint,
      scope: call.scope,
      call,
      statement,
      fields: { entity: call.entity?.name, rows, dbTimeMs: roundMs(durationMs) },
      size: rows,
    });
  }
}
