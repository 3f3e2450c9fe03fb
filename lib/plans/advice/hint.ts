import type { EntityMetadata } from 'typeorm';
import type { DatabaseRecord } from '../../records/database';
import type { Planner } from '../planners/planner';
import type { Advice } from './adviser';
import { isMixed, startsWith } from './filter-columns';

/** A piece of advice in the user's terms. */
export interface MissingIndex {
  readonly entity: string | undefined;
  readonly table: string;
  readonly columns: readonly string[];
  readonly createIndex: string;
  readonly hint: string;
}

type DeclaredIndex = EntityMetadata['indices'][number];

const IN_MIGRATION = 'with the SQL in createIndex, in a migration.';
const BY_HAND = 'synchronize: false';
/** With its number, a name then fits the 63 characters of PostgreSQL. */
const MAX_STEM_LENGTH = 60;

const literal = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;
const columnsOf = (index: DeclaredIndex): string[] =>
  index.columns.map((each) => each.databaseName);

/** The name by which `@Index` finds just this column. It finds no relation of an embedded by its own. */
function propertyOf(entity: EntityMetadata, name: string): string | undefined {
  const column = entity.findColumnWithDatabaseName(name);
  const relation = column?.relationMetadata;
  const isRelation = relation?.joinColumns.length === 1 && !relation.embeddedMetadata;
  return isRelation ? relation.propertyName : column?.propertyPath;
}

/** Under single-table inheritance an index goes to each subclass too, and all must have its columns. */
function ownerOf(entity: EntityMetadata, columns: readonly string[]): EntityMetadata | undefined {
  const family = [entity, ...entity.childEntityMetadatas];
  return family.find(({ target }) =>
    family
      .filter(({ inheritanceTree }) => inheritanceTree.some((each) => each === target))
      .every((heir) => columns.every((name) => propertyOf(heir, name) !== undefined)),
  );
}

/**
 * What to add to the entity, since the next generated migration drops an index that it lacks.
 *
 * @param isByHand Whether TypeORM cannot describe it. It then has a name, and TypeORM leaves it alone.
 */
function declaration(
  database: DatabaseRecord,
  entity: EntityMetadata,
  columns: readonly string[],
  name: string | undefined,
  isByHand: boolean,
): string {
  const owner = entity.isJunction ? undefined : ownerOf(entity, columns);
  if (!owner) {
    const why = entity.isJunction
      ? 'This junction table has no entity'
      : `${entity.name} has no property for each column`;
    return `${why}. Create the index ${IN_MIGRATION} A generated migration will drop it again, unless you take that line out.`;
  }
  const list = `[${columns.map((each) => literal(propertyOf(owner, each) ?? '')).join(', ')}]`;
  const add = database.isDecorated(owner)
    ? `\`@Index(${name ? `${literal(name)}, ` : ''}${isByHand ? `{ ${BY_HAND} }` : list})\` to the ${owner.name} entity`
    : `\`{ ${name ? `name: ${literal(name)}, ` : ''}columns: ${list}${isByHand ? `, ${BY_HAND}` : ''} }\` to the indices of the ${owner.name} EntitySchema`;
  return `Add ${add}, and create the index ${isByHand ? IN_MIGRATION : 'in a migration.'}`;
}

/** TypeORM's name for an index says nothing of its kind or of the order of its columns. */
function freeName(usual: string, taken: readonly string[]): string {
  const isTaken = (name: string): boolean =>
    taken.some((each) => each.toLowerCase() === name.toLowerCase());
  let name = usual;
  for (let count = 2; isTaken(name); count++) name = `${usual.slice(0, MAX_STEM_LENGTH)}_${count}`;
  return name;
}

function describe(
  { name: path, table, keys, isOfTrigrams, idle }: Advice,
  database: DatabaseRecord,
  planner: Planner,
): MissingIndex {
  const columns = keys.map(({ column }) => column);
  const trigrams = isOfTrigrams ? table.trigrams : undefined;
  const isByHand = trigrams !== undefined || isMixed(keys);
  const entity = table.paths.map((each) => database.entityOfTable(each)).find(Boolean);
  const fields = {
    entity: entity?.isJunction ? undefined : entity?.name,
    table: path.join('.'),
    columns,
  };
  if (idle) {
    const hint = `The index ${idle.name} would do, but it is ${idle.state}. Put it to use ${IN_MIGRATION}`;
    return { ...fields, createIndex: idle.repair, hint };
  }

  const quoted = (names: readonly string[]): string[] => names.map((each) => planner.quote(each));
  const create = (name: string, parts: readonly string[], isUnique = false): string =>
    `${trigrams?.install ?? ''}CREATE ${isUnique ? 'UNIQUE ' : ''}INDEX ${planner.quote(name)} ` +
    `ON ${quoted(path).join('.')}${trigrams ? ' USING gin' : ''} (${parts.join(', ')})`;
  const declared = entity?.indices.find(
    (index) =>
      !isByHand &&
      isPlain(index) &&
      !table.indexNames.includes(index.name) &&
      startsWith(columnsOf(index), columns),
  );
  if (entity && declared) {
    const owner = entity.isJunction
      ? 'TypeORM gives this junction table'
      : `${entity.name} declares`;
    return {
      ...fields,
      createIndex: create(declared.name, quoted(columnsOf(declared)), declared.isUnique),
      hint: `The database lacks the index ${declared.name}, which ${owner}. Create it ${IN_MIGRATION}`,
    };
  }

  const usual = database.indexName(entity?.tableName ?? path.at(-1) ?? '', columns);
  // A plain index on the same columns may need TypeORM's own name.
  const name = freeName(isByHand ? `${usual}_${trigrams ? 'trgm' : 'mixed'}` : usual, [
    ...table.indexNames,
    ...(entity?.indices ?? []).map((each) => each.name),
  ]);
  const hint = entity
    ? declaration(database, entity, columns, name === usual ? undefined : name, isByHand)
    : `Create the index ${IN_MIGRATION}`;
  const parts = keys.map(({ column, isDescending }) => {
    const option = trigrams?.operatorClass ?? (isByHand && isDescending ? 'DESC' : '');
    return `${planner.quote(column)} ${option}`.trimEnd();
  });
  return { ...fields, createIndex: create(name, parts), hint };
}

export function missingIndex(
  advice: Advice,
  database: DatabaseRecord,
  planner: Planner,
): MissingIndex {
  const found = describe(advice, database, planner);
  if (!advice.beside?.length) return found;
  const others = advice.beside.join(' and ');
  return {
    ...found,
    hint: `${found.hint} The OR uses it only with the index that is advised for ${others}.`,
  };
}

/** Only 1.x has `type`. */
function isPlain(index: DeclaredIndex & { type?: string }): boolean {
  const { where, isFulltext, isSpatial, type = 'btree' } = index;
  return !where && !isFulltext && !isSpatial && type === 'btree';
}
