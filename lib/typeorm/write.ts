import type { EntityMetadata } from 'typeorm';
import { uniqueKeysOf, type EntityColumn } from '../records/unique-keys';
import type { SingleRow, WriteRecord } from '../records/write';
import { hashOfValue } from '../sql/conditions';
import { dataSourceOf, type OfDataSource } from './internals';
import { TAKE_ROWS } from './operation';

type Values = Record<string, unknown>;

function isValues(given: unknown): given is Values {
  return typeof given === 'object' && given !== null && !Array.isArray(given);
}

function valueOf(column: EntityColumn, row: Values): unknown {
  try {
    return column.getEntityValue(row);
  } catch {
    // A getter threw. TypeORM meets that too, and rejects the call.
    return undefined;
  }
}

/** An embedded entity or a relation is one property that can hold several conditions. */
function hasSeveral(criteria: unknown): boolean {
  if (!isValues(criteria) || Buffer.isBuffer(criteria) || '@instanceof' in criteria) return false;
  const values = Object.values(criteria);
  return values.length > 1 || hasSeveral(values[0]);
}

/** The arguments of a write. Nothing is worked out until a detector asks. */
export class WriteArguments implements WriteRecord, SingleRow {
  readonly isOfBuilder: boolean;
  readonly #entity: EntityMetadata;
  readonly #method: string;
  readonly #args: readonly unknown[];

  /** @param args Those of a repository's method. For a builder, its values. */
  constructor(entity: EntityMetadata, method: string, args: unknown[], isOfBuilder: boolean) {
    this.#entity = entity;
    this.#method = method;
    this.#args = args;
    this.isOfBuilder = isOfBuilder;
  }

  get row(): SingleRow | undefined {
    // Subscribers get `data` for the call as a whole, so it cannot go with a row into a list.
    const hasData = isValues(this.#args[1]) && this.#args[1].data !== undefined;
    return TAKE_ROWS.has(this.#method) && isValues(this.#values) && !hasData ? this : undefined;
  }

  /** The entities of a `save`: one, or a list. */
  get given(): unknown {
    return this.#args[0];
  }

  get hasOptions(): boolean {
    return isValues(this.#args[this.#method === 'update' ? 2 : 1]);
  }

  get hasSeveralConditions(): boolean {
    return hasSeveral(this.#args[0]);
  }

  get property(): string | undefined {
    const [, path] = this.#args;
    return typeof path === 'string' ? path : undefined;
  }

  get assigned(): EntityColumn[] | undefined {
    const values = this.#args[this.isOfBuilder ? 0 : 1];
    if (this.#method !== 'update' || !isValues(values)) return undefined;
    const columns: EntityColumn[] = [];
    for (const [name, value] of Object.entries(values)) {
      if (value === undefined) continue;
      const column = this.#entity.findColumnWithPropertyPathStrict(name);
      const isRelation = column?.relationMetadata?.propertyName === name;
      if (!column || isRelation || typeof value === 'function') return undefined;
      if (column.isUpdate) columns.push(column);
    }
    return columns;
  }

  get conflict(): string[] {
    return this.#conflictColumns.map(({ databaseName }) => databaseName);
  }

  get getsGeneratedValues(): boolean {
    return this.#entity.getInsertionReturningColumns().length > 0;
  }

  get hasReturning(): boolean {
    const driver = dataSourceOf(this.#entity)?.driver;
    // Oracle's is for one row only.
    return driver?.options.type !== 'oracle' && driver?.isReturningSqlSupported('insert') === true;
  }

  get keyHash(): number | undefined {
    const keys = this.#method === 'upsert' ? [this.#conflictColumns] : uniqueKeysOf(this.#entity);
    const key = keys
      .map((columns) => columns.map((column) => valueOf(column, this.#values)))
      .find((values) => values.every((value) => value !== undefined && value !== null));
    return key && hashOfValue(key);
  }

  get overwritten(): string[] {
    // 1.x leaves out the columns that cannot be updated.
    const isChoosy = (this.#entity as OfDataSource).dataSource !== undefined;
    const given = this.#entity.columns
      .filter((column) => valueOf(column, this.#values) !== undefined)
      .filter(({ isUpdate, generatedType }) => !isChoosy || (isUpdate && !generatedType));
    return [...new Set([...this.conflict, ...given.map(({ databaseName }) => databaseName)])];
  }

  refersTo(earlier: readonly WriteArguments[]): boolean {
    const { columns, primaryColumns, tablePath } = this.#entity;
    // Without a relation, its name tells a link from a counter, or that the first row had none.
    const mayLink = (column: EntityColumn): boolean =>
      /id$/i.test(column.propertyName) ||
      earlier.slice(0, 1).some((first) => (valueOf(column, first.#values) ?? null) === null);
    return columns.some((column) => {
      const { relationMetadata, referencedColumn = primaryColumns[0], isPrimary } = column;
      let candidates: readonly WriteArguments[] = [];
      if (relationMetadata?.inverseEntityMetadata.tablePath === tablePath) candidates = earlier;
      else if (!relationMetadata && !isPrimary && mayLink(column)) candidates = earlier.slice(-1);
      if (!referencedColumn || candidates.length === 0) return false;
      const value = valueOf(column, this.#values) ?? NaN;
      return candidates.some((other) => valueOf(referencedColumn, other.#values) === value);
    });
  }

  get #values(): Values {
    const [given] = this.#args;
    return (Array.isArray(given) && given.length === 1 ? given[0] : given) as Values;
  }

  get #conflictColumns(): EntityColumn[] {
    const [, options] = this.#args;
    const paths = (isValues(options) ? options.conflictPaths : options) ?? [];
    return this.#entity.mapPropertyPathsToColumns(
      Array.isArray(paths) ? (paths as string[]) : Object.keys(paths),
    );
  }
}
