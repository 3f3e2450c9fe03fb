import type { Step } from '../../privacy/plans/step';
import type { SpareConnection } from '../../records/database';
import { MIN_ROWS, type Planner, type Table } from '../planners/planner';
import type { Filter, Source } from '../reading/sources';
import { columnOf, Survey, type Surveyed } from './survey';

/** An index that the database lacks, and would use. */
export interface Advice {
  /** As the statement names it. */
  readonly table: readonly string[];
  readonly columns: readonly string[];
}

/** For more of a table's rows than this, a scan is about as quick as an index. */
const MAX_SHARE = 1 / 8;
/** A condition that keeps more than this, such as that of a soft delete, is not worth a column. */
const MAX_COLUMN_SHARE = 0.6;
/** A scan that reaches its limit within this many rows needs no help. */
const SHORT_SCAN_ROWS = 500;
/** MySQL and MariaDB sort after all, if they would walk more of an index than this. */
const MAX_ORDERED_SHARE = 1 / 50;
const MAX_KEYS = 3;

const isKey = ({ kind }: Filter): boolean => kind === 'equal' || kind === 'null' || kind === 'list';

function stepsOf(step: Step): Step[] {
  return [step, ...step.children.flatMap(stepsOf)];
}

/** The source that a step reads, unless several have its alias. */
export function sourceOf({ alias, table }: Step, sources: readonly Source[]): Source | undefined {
  const found = sources.filter(
    (source) =>
      alias !== undefined &&
      source.alias === alias &&
      (table ?? source.name.at(-1)) === source.name.at(-1),
  );
  return found.length === 1 ? found[0] : undefined;
}

function hasIndexOn({ indexes }: Table, columns: readonly string[]): boolean {
  return indexes.some((index) => columns.every((column, at) => index.columns[at] === column));
}

/** Whether an index that exists narrows the rows down, whether or not the plan chose it. */
function isServed({ table, filters, shareOf }: Surveyed): boolean {
  return table.indexes.some(({ columns }) => {
    const usable: Filter[] = [];
    for (const column of columns) {
      const own = filters.filter((filter) => filter.column === column);
      usable.push(...own);
      if (!own.some(isKey)) break;
    }
    return shareOf(usable) <= MAX_SHARE;
  });
}

/** The columns of `ORDER BY`, if an index that has them after these keys would spare the sort. */
function orderAfter(keys: readonly Filter[], source: Source, { table }: Surveyed): string[] {
  if (source.limit === undefined || keys.some(({ kind }) => kind !== 'equal')) return [];
  const columns = (source.order ?? []).map((name) => columnOf(table, name)?.name);
  return columns.every((name) => name !== undefined) ? columns : [];
}

/** Equality first, the most selective leading, and then one range or the sort. */
function byFilters(source: Source, surveyed: Surveyed, step: Step, isSorted: boolean): string[] {
  const { table, filters, shareOf } = surveyed;
  const onColumnOf = ({ column }: Filter): Filter[] =>
    filters.filter((each) => each.column === column);
  // To be preferred to the index in use, the new one has to answer the same conditions too.
  const inUse = table.indexes.find(({ name }) => name === step.index)?.columns ?? [];
  const narrowing = filters
    .filter(
      (each) =>
        shareOf(onColumnOf(each)) <= MAX_COLUMN_SHARE ||
        (isKey(each) && inUse.includes(each.column)),
    )
    .sort((a, b) => shareOf(onColumnOf(a)) - shareOf(onColumnOf(b)));
  const keys = narrowing.filter(isKey).slice(0, MAX_KEYS);
  const range = narrowing.find((filter) => !isKey(filter));
  const keyColumns = keys.map(({ column }) => column);
  const order = isSorted ? orderAfter(keys, source, surveyed) : [];
  const rowsToLimit = (source.limit ?? Infinity) / shareOf(filters);

  if (shareOf([...keys, ...(range ? onColumnOf(range) : [])]) <= MAX_SHARE) {
    const streams = source.order !== undefined && (source.order.length === 0 || !isSorted);
    if (streams && !surveyed.hasOtherConditions && rowsToLimit < SHORT_SCAN_ROWS) return [];
    // The database would rather keep the order that it has for nothing than use a range.
    if (streams && source.order?.length && shareOf(keys) > MAX_SHARE) return [];
    return [...keyColumns, ...(range ? [range.column] : hasIndexOn(table, order) ? [] : order)];
  }
  const walks = rowsToLimit * shareOf(keys) <= table.rows * MAX_ORDERED_SHARE;
  const isCertain = !surveyed.hasOtherConditions && source.links.length === 0;
  return order.length > 0 && walks && isCertain && !hasIndexOn(table, order)
    ? [...keyColumns, ...order]
    : [];
}

class Adviser {
  readonly #planner: Planner;
  readonly #survey: Survey;
  readonly #isSorted: boolean;

  constructor(connection: SpareConnection, planner: Planner, isSorted: boolean) {
    this.#planner = planner;
    this.#survey = new Survey(connection, planner);
    this.#isSorted = isSorted;
  }

  async advise(source: Source, step: Step): Promise<(Advice & { rows: number }) | undefined> {
    const isLookup = step.step === 'index lookup';
    const { filters, links, order = [], limit } = source;
    const sorts = order.length > 0 && limit !== undefined && this.#isSorted;
    // A lookup can be a poor one, by a condition that most rows meet; that of a join is taken as it is.
    if (isLookup && links.length > 0 && limit === undefined) return undefined;
    if (!sorts && filters.length + links.length < (isLookup ? 2 : 1)) return undefined;

    const surveyed = await this.#survey.of(source);
    if (!surveyed || surveyed.table.rows < MIN_ROWS || isServed(surveyed)) return undefined;
    const { table } = surveyed;
    // A partial index, or one of another kind, was made for this.
    if (step.index !== undefined && !table.indexes.some(({ name }) => name === step.index))
      return undefined;

    const joined = isLookup ? [] : await this.#byJoin(source, surveyed);
    if (joined.length > 0 && hasIndexOn(table, joined.slice(0, 1))) return undefined;
    const chosen = joined.length > 0 ? joined : byFilters(source, surveyed, step, this.#isSorted);
    const columns = [...new Set(chosen)];
    const bytes = columns.reduce((sum, name) => sum + (columnOf(table, name)?.keyBytes ?? 0), 0);
    if (columns.length === 0 || hasIndexOn(table, columns) || bytes > this.#planner.maxKeyBytes)
      return undefined;
    return { table: source.name, columns, rows: table.rows };
  }

  /** The columns that join it to a table of which few rows are needed. */
  async #byJoin(source: Source, { links, sample, shareOf, filters }: Surveyed): Promise<string[]> {
    for (const { column, from } of links) {
      const share = await this.#survey.shareNeeded(from.source, new Set([source]));
      const rows = share > MAX_SHARE ? undefined : (await this.#survey.of(from.source))?.table.rows;
      const isOneRow = rows !== undefined && share * rows < 1.5;
      if ((share > this.#planner.maxJoinShare && !isOneRow) || share > shareOf(filters)) continue;
      if ((await sample.shareOfOneValue(column)) > MAX_SHARE) continue;
      return links.filter((link) => link.from.source === from.source).map((link) => link.column);
    }
    return [];
  }
}

/** The index for the biggest table that needs one. With it in place, the next plan may show another. */
export async function advise(
  connection: SpareConnection,
  planner: Planner,
  plan: Step,
  sources: readonly Source[],
): Promise<Advice | undefined> {
  const steps = stepsOf(plan);
  const adviser = new Adviser(
    connection,
    planner,
    steps.some(({ step }) => step === 'sort'),
  );
  let best: (Advice & { rows: number }) | undefined;
  for (const step of steps) {
    const source = sourceOf(step, sources);
    const advice = source && (await adviser.advise(source, step));
    if (advice && advice.rows > (best?.rows ?? 0)) best = advice;
  }
  return best;
}
