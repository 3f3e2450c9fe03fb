import type { PlanConnection } from '../../records/database';
import type { Planner, Table, TableColumn } from '../planners/planner';
import type { Filter, Link, Source } from '../reading/sources';
import { Sample, type ShareOf } from './sample';

const MAX_FILTERS = 12;

/** A source, with what the database says of its table. Columns have the catalogue's spelling. */
export interface Surveyed {
  readonly table: Table;
  /** Those that a plain index could answer. */
  readonly filters: readonly Filter[];
  /** Those that have not become a filter. */
  readonly links: readonly Link[];
  /** Of each side, the filters that an index of its own could answer. */
  readonly searches: readonly (readonly Filter[])[][];
  readonly hasOtherConditions: boolean;
  readonly shareOf: ShareOf;
  readonly sample: Sample;
}

export function columnOf({ columns }: Table, name: string): TableColumn | undefined {
  return (
    columns.find((column) => column.name === name) ??
    columns.find((column) => column.name.toLowerCase() === name.toLowerCase())
  );
}

/** `a.x = b.y AND b.y = 1` gives `a.x = 1`, to the database too. */
function carriedOver({ column, from }: Link): Filter[] {
  return from.source.filters
    .filter((filter) => filter.kind === 'equal' && filter.column === from.column)
    .map((filter) => ({ ...filter, column }));
}

/** Asks the database about the tables of one statement, each only when it matters, and once. */
export class Survey {
  readonly #connection: PlanConnection;
  readonly #planner: Planner;
  readonly #known = new Map<Source, Surveyed | undefined>();

  constructor(connection: PlanConnection, planner: Planner) {
    this.#connection = connection;
    this.#planner = planner;
  }

  async of(source: Source): Promise<Surveyed | undefined> {
    if (!this.#known.has(source)) this.#known.set(source, await this.#ask(source));
    return this.#known.get(source);
  }

  /** The share of a source's rows that its own filters leave, or those of the tables joined to it. */
  async shareNeeded(source: Source, passed: Set<Source>): Promise<number> {
    if (passed.has(source)) return 1;
    passed.add(source);
    let share = 1;
    if (source.filters.length > 0) {
      const own = await this.of(source);
      share = own?.shareOf(own.filters) ?? 1;
    }
    for (const { from } of source.links) {
      share = Math.min(share, await this.shareNeeded(from.source, passed));
    }
    return share;
  }

  #fits(use: Filter | Link, column: TableColumn): boolean {
    if ('kind' in use && use.kind === 'pattern') return column.trigrams !== undefined;
    if (column.keyBytes > this.#planner.maxKeyBytes) return false;
    return !('kind' in use) || this.#planner.canUseIndex(use, column);
  }

  async #ask(source: Source): Promise<Surveyed | undefined> {
    const table = await this.#planner.describe(this.#connection, source.name);
    if (!table) return undefined;
    const indexable = <Use extends Filter | Link>(uses: readonly Use[]): Use[] =>
      uses.flatMap((use) => {
        const column = columnOf(table, use.column);
        return column && this.#fits(use, column) ? [{ ...use, column: column.name }] : [];
      });
    const all = [...source.filters, ...source.links.flatMap(carriedOver)];
    const filters = indexable(all).slice(0, MAX_FILTERS);
    const sample = new Sample(this.#connection, this.#planner, table);
    return {
      table,
      filters,
      searches: source.searches
        .map((branches) => branches.map(indexable))
        .filter((branches) => branches.flat().length <= MAX_FILTERS),
      links: indexable(source.links.filter((link) => carriedOver(link).length === 0)),
      hasOtherConditions: source.hasOtherConditions === true || filters.length < all.length,
      shareOf: await sample.shares(filters),
      sample,
    };
  }
}
