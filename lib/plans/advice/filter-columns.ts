import type { Step } from '../../privacy/plans/step';
import type { Table, TableIndex } from '../planners/planner';
import type { Filter, Key, Source } from '../reading/sources';
import { columnOf, type Surveyed } from './survey';

/** For more of a table's rows than this, a scan is about as quick as an index. */
export const MAX_SHARE = 1 / 8;
/** A condition that keeps more than this, such as that of a soft delete, is not worth a column. */
const MAX_COLUMN_SHARE = 0.6;
/** A scan that reaches its limit within this many rows needs no help. */
export const SHORT_SCAN_ROWS = 500;
/** MySQL and MariaDB sort after all, if they would walk more of an index than this. */
const MAX_ORDERED_SHARE = 1 / 50;
const MAX_KEYS = 3;

export const isKey = ({ kind }: Filter): boolean =>
  kind === 'equal' || kind === 'null' || kind === 'list';

export function startsWith(all: TableIndex['columns'], first: readonly string[]): boolean {
  return first.every((column, at) => all[at] === column);
}

/** Whether the index starts with these keys. It is read backwards as well as forwards. */
export function hasKeys({ columns, descending }: TableIndex, keys: readonly Key[]): boolean {
  const agreements = keys.flatMap(({ column, isDescending }) =>
    isDescending === undefined ? [] : [isDescending === descending.includes(column)],
  );
  const names = keys.map(({ column }) => column);
  return startsWith(columns, names) && new Set(agreements).size <= 1;
}

export function hasIndexOn({ indexes }: Table, keys: readonly Key[]): boolean {
  return indexes.some((index) => hasKeys(index, keys));
}

export const isMixed = (keys: readonly Key[]): boolean =>
  [true, false].every((way) => keys.some(({ isDescending }) => isDescending === way));

/** Whether the index narrows the rows down. */
export function serves({ columns }: TableIndex, { filters, shareOf }: Surveyed): boolean {
  const usable: Filter[] = [];
  for (const column of columns) {
    const own = filters.filter((filter) => filter.column === column);
    usable.push(...own);
    if (!own.some(isKey)) break;
  }
  return shareOf(usable) <= MAX_SHARE;
}

/** Whether an index that exists does, whether or not the plan chose it. */
export function isServed(surveyed: Surveyed): boolean {
  return surveyed.table.indexes.some((index) => serves(index, surveyed));
}

/** The columns of `ORDER BY`, if an index that has them after these keys would spare the sort. */
function orderAfter(keys: readonly Filter[], { limit, order = [] }: Source, table: Table): Key[] {
  if (limit === undefined || keys.some(({ kind }) => kind !== 'equal')) return [];
  const known = order.flatMap(({ column, isDescending }) => {
    const name = columnOf(table, column)?.name;
    return name === undefined ? [] : [{ column: name, isDescending }];
  });
  if (known.length < order.length) return [];
  const sorting = known.filter(({ column }) => keys.every((key) => key.column !== column));
  return table.canMixDirections || !isMixed(sorting) ? sorting : [];
}

/** The filters that deserve a column, the most selective first. */
function narrowing({ table, filters, shareOf }: Surveyed, step: Step): Filter[] {
  const shareOfColumn = ({ column }: Filter): number =>
    shareOf(filters.filter((each) => each.column === column));
  // To be preferred to the index in use, the new one has to answer the same conditions too.
  const inUse = table.indexes.find(({ name }) => name === step.index)?.columns ?? [];
  return filters
    .filter(
      (each) =>
        shareOfColumn(each) <= MAX_COLUMN_SHARE || (isKey(each) && inUse.includes(each.column)),
    )
    .sort((a, b) => shareOfColumn(a) - shareOfColumn(b));
}

/**
 * The index for a table's own conditions: equality first, and then one range or the sort.
 *
 * @param isSorted Whether the plan sorts, and does not find its rows in order.
 */
export function filterColumns(
  source: Source,
  surveyed: Surveyed,
  step: Step,
  isSorted: boolean,
): Key[] {
  const { table, filters, shareOf, hasOtherConditions } = surveyed;
  // MySQL finds a minimum or a maximum in an index only if that answers every condition.
  const extreme = source.isExtreme && !hasOtherConditions && orderAfter(filters, source, table);
  if (extreme && extreme.length > 0 && filters.length <= MAX_KEYS) return [...filters, ...extreme];
  const plain = source.isExtreme ? { ...source, limit: undefined, order: undefined } : source;
  const chosen = narrowing(surveyed, step);
  const keys = chosen.filter(isKey).slice(0, MAX_KEYS);
  const range = chosen.find((filter) => !isKey(filter));
  const bounds = chosen.filter(({ column }) => column === range?.column);
  const order = orderAfter(keys, plain, table);
  const sort = isSorted && !hasIndexOn(table, order) ? order : [];
  const rowsToLimit = (plain.limit ?? Infinity) / shareOf(filters);

  if (shareOf([...keys, ...bounds]) > MAX_SHARE) {
    const isShortWalk = rowsToLimit * shareOf(keys) <= table.rows * MAX_ORDERED_SHARE;
    const isCertain = !hasOtherConditions && source.links.length === 0;
    return sort.length > 0 && isShortWalk && isCertain ? [...keys, ...sort] : [];
  }
  const isInOrder = Boolean(plain.order?.length) && !isSorted;
  const stopsAtLimit = isInOrder || plain.order?.length === 0;
  if (stopsAtLimit && !hasOtherConditions && rowsToLimit < SHORT_SCAN_ROWS) return [];
  // The database would rather keep an order that costs nothing than use a range.
  if (isInOrder && shareOf(keys) > MAX_SHARE) return [];
  // It also goes on walking in that order while it can hope to stop early, unless the new index has it too.
  if (isInOrder && rowsToLimit < table.rows) return order.length > 0 ? [...keys, ...order] : [];
  return [...keys, ...(range ? [range] : sort)];
}
