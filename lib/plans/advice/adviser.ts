import { stepsOf, type Step } from '../../privacy/plans/step';
import type { PlanConnection } from '../../records/database';
import { MIN_ROWS, type IdleIndex, type Planner, type Table } from '../planners/planner';
import type { Key, Link, Source } from '../reading/sources';
import { filterColumns, hasIndexOn, hasKeys, isServed, MAX_SHARE, serves } from './filter-columns';
import { searchFilters } from './search-filters';
import { columnOf, Survey, type Surveyed } from './survey';

/** An index that the database lacks, and would use. */
export interface Advice {
  /** As the statement names it. */
  readonly name: readonly string[];
  readonly table: Table;
  readonly keys: readonly Key[];
  readonly isOfTrigrams?: boolean;
  /** One that would do, if the database used it. */
  readonly idle?: IdleIndex;
  /** The columns of the other indexes without which an `OR` does not use this one. */
  readonly beside?: readonly string[];
}

function isLinked(source: Source, from: Source): boolean {
  return source.links.some((link) => link.from.source === from);
}

/** The source that a step reads, unless several have its alias. */
export function sourceOf({ alias, table }: Step, sources: readonly Source[]): Source | undefined {
  const found = sources.filter(
    (source) => source.alias === alias && (table === undefined || table === source.name.at(-1)),
  );
  return found.length === 1 ? found[0] : undefined;
}

/** Judges the plan of one statement. */
export class Adviser {
  readonly #planner: Planner;
  readonly #survey: Survey;
  readonly #steps: readonly Step[];

  constructor(connection: PlanConnection, planner: Planner, plan: Step) {
    this.#planner = planner;
    this.#survey = new Survey(connection, planner);
    this.#steps = stepsOf(plan);
  }

  /** What the biggest table that needs an index lacks. With that in place, the next plan may show more. */
  async advise(sources: readonly Source[]): Promise<Advice[]> {
    let best: Advice[] = [];
    for (const step of this.#steps) {
      const source = sourceOf(step, sources);
      const isSuspect = source !== undefined && this.#isSuspect(source, step);
      const advice = isSuspect ? await this.#adviseOn(source, step) : [];
      if ((advice[0]?.table.rows ?? 0) > (best[0]?.table.rows ?? 0)) best = advice;
    }
    return best;
  }

  #has(...names: Step['step'][]): boolean {
    return this.#steps.some(({ step }) => names.includes(step));
  }

  /** Whether the table is worth asking the database about. */
  #isSuspect(
    { filters, searches, links, order, limit, isExtreme }: Source,
    { step }: Step,
  ): boolean {
    if (step !== 'index lookup' && (isExtreme || searches.length > 0)) return true;
    if (order?.length && limit !== undefined && this.#has('sort')) return true;
    const ways = filters.length + links.length;
    if (step !== 'index lookup') return ways > 0;
    // A lookup is poor if most rows meet its condition, or if it is made for each row of a scan.
    return ways > 1 && (links.length === 0 || this.#has('scan', 'index scan'));
  }

  async #adviseOn(source: Source, step: Step): Promise<Advice[]> {
    const surveyed = await this.#survey.of(source);
    if (!surveyed || surveyed.table.rows < MIN_ROWS || isServed(surveyed)) return [];
    const { table } = surveyed;
    // A partial index, or one of another kind, was made for this.
    if (step.index && !table.indexes.some(({ name }) => name === step.index)) return [];
    const advice = await this.#adviseOnKeys(source, surveyed, step);
    if (advice) return [advice];
    if (step.step !== 'scan' || source.links.length > 0) return [];

    const filters = await searchFilters(source, surveyed, this.#has('sort'));
    return filters.map((filter) => ({
      name: source.name,
      table,
      keys: [{ column: filter.column }],
      isOfTrigrams: filter.kind === 'pattern',
      idle: table.idleIndexes.find(
        (index) => filter.kind !== 'pattern' && hasKeys(index, [filter]),
      ),
      beside: filters.filter((other) => other !== filter).map(({ column }) => column),
    }));
  }

  async #adviseOnKeys(source: Source, surveyed: Surveyed, step: Step): Promise<Advice | undefined> {
    const { table } = surveyed;
    const joins = await this.#narrowLinks(source, surveyed);
    if (joins.some((link) => hasIndexOn(table, [link]))) return undefined;
    if (step.step === 'index lookup' && !(await this.#canLead(source))) return undefined;
    if (joins[0] && !(await this.#wouldStartAt(joins[0].from.source, source))) return undefined;
    const join = joins.filter(({ from }) => from.source === joins[0]?.from.source);
    const chosen: readonly Key[] =
      join.length > 0 ? join : filterColumns(source, surveyed, step, this.#has('sort'));
    const keys = chosen.filter((key) => key === chosen.find(({ column }) => column === key.column));
    const bytes = keys.reduce(
      (sum, { column }) => sum + (columnOf(table, column)?.keyBytes ?? 0),
      0,
    );
    const isNew = keys.length > 0 && !hasIndexOn(table, keys);
    if (!isNew || bytes > this.#planner.maxKeyBytes) return undefined;
    const idle =
      table.idleIndexes.find((index) => hasKeys(index, keys)) ??
      table.idleIndexes.find((index) => serves(index, surveyed));
    return { name: source.name, table, keys, idle };
  }

  /** Those that join it to a table of which few rows are needed. */
  async #narrowLinks(
    source: Source,
    { links, sample, shareOf, filters }: Surveyed,
  ): Promise<Link[]> {
    const narrow: Link[] = [];
    for (const link of links) {
      const other = link.from.source;
      const share = await this.#survey.shareNeeded(other, new Set([source]));
      if (share > MAX_SHARE || share > shareOf(filters)) continue;
      const isFew =
        share <= this.#planner.maxJoinShare ||
        share * ((await this.#survey.of(other))?.table.rows ?? Infinity) < 1.5;
      if (isFew && (await sample.shareOfOneValue(link.column)) <= MAX_SHARE) narrow.push(link);
    }
    return narrow;
  }

  /** Whether the database would read `start` first, where the join could also go the other way. */
  async #wouldStartAt(start: Source, joined: Source): Promise<boolean> {
    const { startsJoinAtScan } = this.#planner;
    if (startsJoinAtScan === 'always' || !isLinked(start, joined)) return true;
    const surveyed = await this.#survey.of(start);
    if (!surveyed || isServed(surveyed)) return true;
    if (
      surveyed.links.some(
        ({ from, column }) => from.source !== joined && hasIndexOn(surveyed.table, [{ column }]),
      )
    )
      return true;
    const isSimple =
      startsJoinAtScan === 'simple' && joined.links.length === 1 && !joined.isArranged;
    return isSimple && surveyed.filters.some(({ kind }) => kind === 'equal');
  }

  /** Whether its joins could be made the other way round: they are inner, and indexed on the far side. */
  async #canLead(source: Source): Promise<boolean> {
    for (const { from } of source.links) {
      if (!isLinked(from.source, source)) return false;
      const table = (await this.#survey.of(from.source))?.table;
      if (!table || !hasIndexOn(table, [{ column: columnOf(table, from.column)?.name ?? '' }]))
        return false;
    }
    return true;
  }
}
