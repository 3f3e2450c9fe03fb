import type { Listener } from '../records/listener';
import type { ReadRecord } from '../records/read';
import type { Source } from '../records/read-shape';
import type { EntityColumn } from '../records/unique-keys';
import { readConditions, type Condition } from '../sql/conditions';
import { reportFinding, type DetectorTools } from './detector';
import { areListsOfKeys, hasLimit, MANY_ENTITIES } from './shared/bounds';
import { code } from './shared/code';
import { isWithin } from './shared/joins';
import { canTake, NO_PAGING, readyForTake, pageByRank } from './shared/paging';
import {
  alsoSelected,
  isSelected,
  isWhole,
  missingForTake,
  orderOption,
  selectOption,
  setOptions,
  tieBreakers,
} from './shared/read-changes';
import { readFinding } from './shared/read-finding';

/** They load a relation or a whole tree, which cannot be had in pages. */
const LOADS_RELATION = /^(?:load|findTrees)/;

/** Whether the SQL says how much it wants: by a limit, a list of keys, or a range of primary keys. */
function isBounded({ statement: { sql, parameters, database } }: ReadRecord): boolean {
  const { list, tables } = readConditions(sql, parameters, database.system);
  const columnOf = ({ column }: Condition): EntityColumn | undefined => {
    const table = tables.get(column?.qualifier ?? '') ?? [...tables.values()][0];
    const entity = table && database.entityOfTable(table.name);
    return column && entity?.findColumnWithDatabaseName(column.name);
  };
  const keys = list.filter(({ role }) => role === 'key');
  const listed = keys.filter(({ listLength }) => listLength > 0).map(columnOf);
  const values = keys.reduce((sum, { listLength }) => sum + Math.max(1, listLength), 0);
  const bounds = list.filter((each) => columnOf(each)?.isPrimary).map(({ operator }) => operator);
  return (
    hasLimit(list) ||
    areListsOfKeys(listed, values) ||
    bounds.includes('BETWEEN') ||
    [/^>=?$/, /^<=?$/].every((side) => bounds.some((operator) => side.test(operator)))
  );
}

/** Some releases read all the rows for a `take` of 0. */
const takeOrDefault = ({ paging }: ReadRecord): string =>
  `take ${paging.take === 0 ? '||' : '??'} 100`;

function pageByOptions(read: ReadRecord): string {
  const { shape } = read;
  const { root, joins, order } = shape;
  const sources = [root, ...joins];
  const isLoaded = (source: Source | undefined): boolean =>
    source === root || (!shape.isQueried && joins.some((join) => join === source));
  if (order.some(({ source, variesByRow }) => variesByRow || !isLoaded(source)))
    return `${NO_PAGING} With its order on a relation, take gives short pages or fails. It works with an order on the entity's own columns.`;
  // With a join, TypeORM pages by the keys and the order's columns, which it does not select itself.
  const added = shape.hasJoins
    ? [
        ...missingForTake(joins.filter(isLoaded), root),
        ...order.flatMap(({ source, column }) =>
          source && column && !isSelected(source, column) ? { source, column } : [],
        ),
      ]
    : [];
  // An eager relation is joined with all its columns, so that naming them would select them twice.
  const namesEager = joins.some(
    (join) =>
      join.relation?.isEager && joins.some((each) => isWithin(each, join) && !isWhole(each, added)),
  );
  if (shape.hasJoins && shape.selectsTwice) return NO_PAGING;
  if (added.length > 0 && (shape.isQueried || namesEager)) return NO_PAGING;
  const ties = tieBreakers(shape);
  const options = [`take: ${'take' in shape.options ? takeOrDefault(read) : 100}`];
  if (!('skip' in shape.options)) options.push('skip');
  if (ties.length > 0) options.push(orderOption([...order, ...ties]));
  const bare = shape.relations.filter((path) => !joins.some((join) => join.path === path));
  if (added.length > 0) options.push(selectOption(sources, added, bare));
  const miscounts =
    read.call.method.includes('Count') &&
    shape.countsSelection &&
    (added.length > 0 || 'select' in shape.options);
  const count = `count({ where${shape.withDeleted ? ', withDeleted: true' : ''} })`;
  return (
    `${setOptions(read)} ${code(options.join(', '))}.${alsoSelected(added)}` +
    (miscounts
      ? ` Get the total from ${code(count)}: beside a page, TypeORM counts the distinct values in select.`
      : '')
  );
}

function pageByBuilder(read: ReadRecord): string {
  if (!canTake(read)) return pageByRank(read, 'limit ?? 100');
  // A call that sends no limit leaves no trace of the limit() that other calls use. Beside that,
  // take() would be ignored, or with a join would cut those calls' pages.
  const own = read.shape.hasJoins
    ? `replace them with ${code('.take(limit ?? 100).skip(offset)')}`
    : `give it a default: ${code('.limit(limit ?? 100).offset(offset)')}`;
  return (
    `If the builder calls limit() or offset(), even if only for other requests, ${own}. ` +
    `Otherwise use ${code(`.take(${takeOrDefault(read)}).skip(skip)`)}.${readyForTake(read, true)}`
  );
}

function hintOf(read: ReadRecord): string {
  const { entity, call, shape, paging } = read;
  if (shape.style === undefined)
    return `This reads every ${entity.name} that matches. ${NO_PAGING} Write it with find options or a builder, and take.`;
  if (call.method.startsWith('getOne')) {
    const why = `${call.method}() builds every ${entity.name} that matches, and returns the first.`;
    const locks = shape.lock && !shape.hasJoins ? ' The other rows are then no longer locked.' : '';
    if (!shape.hasJoins)
      return `${why} Add ${code(paging.skip ? '.take(1)' : '.limit(1)')}.${locks}`;
    if (paging.offset || paging.skip) return `${why} ${NO_PAGING}`;
    if (!canTake(read)) return `${why} ${pageByRank(read, '1', '0')}`;
    return `${why} Add ${code('.take(1)')}.${readyForTake(read, false)}`;
  }
  // A page needs a query of its own for the count, and that cannot take the lock.
  if (shape.lock && call.method.includes('Count'))
    return `This reads and locks every ${entity.name} that matches. ${NO_PAGING}`;
  const fix = shape.style === 'options' ? pageByOptions(read) : pageByBuilder(read);
  const locks = shape.lock && !shape.hasJoins ? ', and locks only those' : '';
  return `Read the ${entity.name} rows in pages, so that a call gets 100 at most${locks}. ${fix}`;
}

/** Finds a read that grows with its table. */
export class UnboundedReadDetector implements Listener {
  readonly #tools: DetectorTools;
  readonly #minEntities: number;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
    this.#minEntities = tools.findings.thresholdsOf('unboundedRead')?.rows ?? MANY_ENTITIES;
  }

  readEnded(read: ReadRecord): void {
    const { entities, paging } = read;
    if (entities < this.#minEntities || paging.take || paging.limit) return;
    if (LOADS_RELATION.test(read.call.method) || read.loadsByCompositeKey() || isBounded(read))
      return;
    reportFinding(this.#tools, readFinding('unboundedRead', read, hintOf(read), { entities }));
  }
}
