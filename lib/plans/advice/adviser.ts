import { stepsOf, type Step } from '../../privacy/plans/step';
import type { PlanConnection } from '../../records/database';
import { MIN_ROWS, type IdleIndex, type Planner, type Table } from '../planners/planner';
import type { Link, Source } from '../reading/sources';
import {
  filterColumns,
  hasIndexOn,
  isServed,
  MAX_SHARE,
  serves,
  startsWith,
} from './filter-columns';
import { columnOf, Survey, type Surveyed } from './survey';

/** An index that the database lacks, and would use. */
export interface Advice {
  /** As the statement names it. */
  readonly name: readonly string[];
  readonly table: Table;
  readonly columns: readonly string[];
  /** One that would do, if the database used it. */
  readonly idle: IdleIndex | undefined;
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

  /** The index for the biggest table that needs one. With it in place, the next plan may show another. */
  async advise(sources: readonly Source[]): Promise<Advice | undefined> {
    let best: Advice | undefined;
    for (const step of this.#steps) {
      const source = sourceOf(step, sources);
      const isSuspect = source !== undefined && this.#isSuspect(source, step);
      const advice = isSuspect ? await this.#adviseOn(source, step) : undefined;
      if (advice && advice.table.rows > (best?.table.rows ?? 0)) best = advice;
    }
    return best;
  }

  #has(...names: Step['step'][]): boolean {
    return this.#steps.some(({ step }) => names.includes(step));
  }

  /** Whether the table is worth asking the database about. */
  #isSuspect({ filters, links, order, limit }: Source, { step }: Step): boolean {
    if (order?.length && limit !== undefined && this.#has('sort')) return true;
    const ways = filters.length + links.length;
    if (step !== 'index lookup') return ways > 0;
    // A lookup is poor if most rows meet its condition, or if it is made for each row of a scan.
    return ways > 1 && (links.length === 0 || this.#has('scan', 'index scan'));
  }

  async #adviseOn(source: Source, step: Step): Promise<Advice | undefined> {
    const surveyed = await this.#survey.of(source);
    if (!surveyed || surveyed.table.rows < MIN_ROWS || isServed(surveyed)) return undefined;
    const { table } = surveyed;
    // A partial index, or one of another kind, was made for this.
    if (step.index && !table.indexes.some(({ name }) => name === step.index)) return undefined;

    const joins = await this.#narrowLinks(source, surveyed);
    if (joins.some(({ column }) => hasIndexOn(table, [column]))) return undefined;
    if (step.step === 'index lookup' && !(await this.#canLead(source))) return undefined;
    if (joins[0] && !(await this.#wouldStartAt(joins[0].from.source, source))) return undefined;
    const join = joins.filter(({ from }) => from.source === joins[0]?.from.source);
    const chosen =
      join.length > 0
        ? join.map(({ column }) => column)
        : filterColumns(source, surveyed, step, this.#has('sort'));
    const columns = [...new Set(chosen)];
    const bytes = columns.reduce((sum, name) => sum + (columnOf(table, name)?.keyBytes ?? 0), 0);
    const isNew = columns.length > 0 && !hasIndexOn(table, columns);
    if (!isNew || bytes > this.#planner.maxKeyBytes) return undefined;
    const idle =
      table.idleIndexes.find((index) => startsWith(index.columns, columns)) ??
      table.idleIndexes.find((index) => serves(index, surveyed));
    return { name: source.name, table, columns, idle };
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
        ({ from, column }) => from.source !== joined && hasIndexOn(surveyed.table, [column]),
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
      if (!table || !hasIndexOn(table, [columnOf(table, from.column)?.name ?? ''])) return false;
    }
    return true;
  }
}
