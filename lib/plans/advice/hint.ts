import type { EntityMetadata } from 'typeorm';
import type { DatabaseRecord } from '../../records/database';
import type { Planner } from '../planners/planner';
import type { Advice } from './adviser';

/** A piece of advice in the user's terms. */
export interface MissingIndex {
  readonly entity: string | undefined;
  readonly table: string;
  readonly columns: readonly string[];
  readonly createIndex: string;
  readonly hint: string;
}

const IN_MIGRATION = 'with the SQL in createIndex, in a migration.';

/** Undefined if a column has no property that stands for it alone. */
function propertiesOf(entity: EntityMetadata, columns: readonly string[]): string[] | undefined {
  const paths = columns.map((name) => {
    const column = entity.findColumnWithDatabaseName(name);
    const relation = column?.relationMetadata;
    const isWholeKey = relation?.joinColumns.every(({ databaseName }) =>
      columns.includes(databaseName),
    );
    if (isWholeKey) return relation?.propertyPath;
    return column?.isVirtual ? undefined : column?.propertyPath;
  });
  return paths.every((path) => path !== undefined) ? [...new Set(paths)] : undefined;
}

function hintOf(
  database: DatabaseRecord,
  entity: EntityMetadata | undefined,
  columns: readonly string[],
): string {
  if (!entity) return `Create the index ${IN_MIGRATION}`;
  if (entity.isJunction)
    return `This junction table has no entity. Create the index ${IN_MIGRATION}`;
  const properties = propertiesOf(entity, columns);
  if (!properties)
    return `${entity.name} has no property for each column. Create the index ${IN_MIGRATION}`;
  const list = `[${properties.map((path) => `'${path.replace(/['\\]/g, '\\$&')}'`).join(', ')}]`;
  const isDecorated = database.isDecorated(entity);
  const index = isDecorated ? `@Index(${list})` : `indices: [{ columns: ${list} }]`;
  const owner = `the ${entity.name} ${isDecorated ? 'entity' : 'EntitySchema'}`;
  const isDeclared = entity.indices.some(
    (each) => !each.where && columns.every((name, at) => each.columns[at]?.databaseName === name),
  );
  return isDeclared
    ? `The database lacks the ${index} that ${owner} declares. Create it ${IN_MIGRATION}`
    : `Add ${index} to ${owner}, and create the index in a migration.`;
}

export function missingIndex(
  { table: name, columns }: Advice,
  database: DatabaseRecord,
  planner: Planner,
): MissingIndex {
  const table = name.join('.');
  const entity = database.entityOfTable(table);
  const quoted = (names: readonly string[]): string[] => names.map((each) => planner.quote(each));
  // Under another name, the next generated migration would drop the index and build it again.
  const index = planner.quote(database.indexName(name.at(-1) ?? table, columns));
  return {
    entity: entity?.isJunction ? undefined : entity?.name,
    table,
    columns,
    createIndex: `CREATE INDEX ${index} ON ${quoted(name).join('.')} (${quoted(columns).join(', ')})`,
    hint: hintOf(database, entity, columns),
  };
}
