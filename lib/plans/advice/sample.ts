import type { PlanConnection } from '../../records/database';
import type { Planner, Table } from '../planners/planner';
import type { Filter } from '../reading/sources';
import type { Tokens } from '../reading/tokens';

/** The share of a table's rows that meets all of these filters. */
export type ShareOf = (filters: readonly Filter[]) => number;

/** Asks a sample of a table's rows how many match. Only counts come back. */
export class Sample {
  readonly #connection: PlanConnection;
  readonly #planner: Planner;
  readonly #table: Table;

  constructor(connection: PlanConnection, planner: Planner, table: Table) {
    this.#connection = connection;
    this.#planner = planner;
    this.#table = table;
  }

  /** Without statistics for a column, a plan's own estimate is a fixed guess. */
  async shares(filters: readonly Filter[]): Promise<ShareOf> {
    if (filters.length === 0) return () => 1;
    const parameters: unknown[] = [];
    const flags = filters.map(({ column, tests }, at) => {
      const any = tests.map(
        (test) => `${this.#planner.quote(column)} ${this.#sql(test, parameters)}`,
      );
      return `CASE WHEN ${any.join(' OR ')} THEN 1 ELSE 0 END AS f${at}`;
    });
    const from = this.#from(filters.map(({ column }) => column));
    const groups = await this.#connection.query(
      `SELECT ${flags.join(', ')}, count(*) AS n ${from} GROUP BY ${flags.map((_, at) => at + 1).join()}`,
      parameters,
    );
    const count = (chosen: readonly Filter[]): number =>
      groups
        .filter((group) => chosen.every((filter) => group[`f${filters.indexOf(filter)}`] === '1'))
        .reduce((sum, { n }) => sum + Number(n), 0);
    const all = count([]);
    // One match can be the only one in the table, so it says nothing of a share.
    const chance = all < this.#table.rows ? 1 : 0;
    return (chosen) =>
      chosen.length === 0 || all === 0 ? 1 : Math.max(0, count(chosen) - chance) / all;
  }

  /** The share of the rows that have the same value in this column as a row picked at random. */
  async shareOfOneValue(name: string): Promise<number> {
    const column = this.#planner.quote(name);
    const groups = `SELECT count(*) AS n, count(${column}) AS filled ${this.#from([name])} GROUP BY ${column}`;
    const [sums] = await this.#connection.query(
      `SELECT sum(n) AS total, sum(filled * filled) AS pairs FROM (${groups}) AS grouped`,
    );
    return Number(sums?.pairs) / Number(sums?.total) ** 2 || 0;
  }

  #from(columns: readonly string[]): string {
    const list = [...new Set(columns)].map((name) => this.#planner.quote(name)).join(', ');
    return `FROM (${this.#table.sample(list)}) AS sampled`;
  }

  #sql(tokens: Tokens, parameters: unknown[]): string {
    const pieces = tokens.map(({ kind, text, value, inner }) => {
      if (inner) return `(${this.#sql(inner, parameters)})`;
      return ` ${kind === 'placeholder' ? this.#planner.placeholder(parameters.push(value)) : text}`;
    });
    return pieces.join('');
  }
}
