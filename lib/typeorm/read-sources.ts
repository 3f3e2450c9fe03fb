// Reads from a builder which entities it joins, and what it selects of them and orders by.
import type { EntityMetadata } from 'typeorm';
import type { JoinRecord, OrderTerm, Source } from '../records/read-shape';
import type { EntityColumn } from '../records/unique-keys';
import { relationCountsOf, type Builder, type Join } from './internals';

export type Query = Builder['expressionMap'];

/** The SQL in a condition, however its brackets and operators nest. */
function textsOf(part: unknown, texts: string[] = []): string[] {
  if (typeof part === 'string') texts.push(part);
  else if (Array.isArray(part)) for (const each of part) textsOf(each, texts);
  else if (part) {
    const { condition, parameters } = part as Record<string, unknown>;
    textsOf(parameters, textsOf(condition, texts));
  }
  return texts;
}

/** Whether the SQL may use the join: by its alias, a name made from that, or a bare column. */
function mentions(sql: string, { alias }: Join): boolean {
  const columns = alias.hasMetadata ? alias.metadata.columns : [];
  const words = sql.toLowerCase().replace(/["`[\]]/g, '');
  return (
    /\W/.test(alias.name) ||
    (words.match(/(?<![\w.:])\w+/g) ?? []).some(
      (word) =>
        `_${word}_`.includes(`_${alias.name.toLowerCase()}_`) ||
        columns.some(({ databaseName }) => databaseName.toLowerCase() === word),
    )
  );
}

/** Whether the SQL has `alias.`, quoted or not. Each joined read asks, so it is cheaper than `mentions`. */
const qualifies = (sql: string, { alias: { name } }: Join): boolean =>
  ['.', '".', '`.', '].'].some((end) => sql.includes(name + end));

/** The column that `alias.property` or `alias.database_name` stands for. */
function columnOf(text: string, { aliases }: Query): EntityColumn | undefined {
  const alias = aliases.find(({ name, hasMetadata }) => hasMetadata && text.startsWith(`${name}.`));
  if (!alias) return undefined;
  const name = text.slice(alias.name.length + 1);
  const entity = alias.metadata;
  return entity.findColumnWithPropertyPath(name) ?? entity.findColumnWithDatabaseName(name);
}

function selectedOf(alias: string, entity: EntityMetadata, { selects }: Query): Source['columns'] {
  const has = (text: string): boolean => selects.some(({ selection }) => selection === text);
  const named = entity.columns.filter(({ propertyPath }) => has(`${alias}.${propertyPath}`));
  if (!has(alias)) return named;
  if (named.every(({ isSelect }) => isSelect)) return undefined;
  return entity.columns.filter((column) => column.isSelect || named.includes(column));
}

export function selectsTwice(query: Query): boolean {
  const texts = query.selects.map(({ selection }) => selection);
  return texts.some((text, index) => {
    const column = columnOf(text, query);
    const isInWhole = column?.isSelect && texts.includes(text.replace(/\..*/, ''));
    return column && (isInWhole || texts.indexOf(text) < index);
  });
}

/** Decorators add these fields to any read of their entity, so they hold no join in place. */
function isDecoratedField(field: string, { aliases }: Query): boolean {
  const [name, property] = field.split('.');
  const entity = aliases.find((alias) => alias.name === name && alias.hasMetadata)?.metadata;
  const fields = entity ? [...entity.relationIds, ...relationCountsOf(entity)] : [];
  return fields.some((each) => (each as { propertyName: string }).propertyName === property);
}

/** All of the query but its joins, and the columns that it plainly selects or orders by. */
function restOf(query: Query): string[] {
  const isPlain = (text: string): boolean =>
    query.aliases.some(({ name }) => name === text) || columnOf(text, query) !== undefined;
  return [
    ...textsOf([query.wheres, query.havings, query.lockTables]),
    ...query.selects.flatMap(({ selection, aliasName }) =>
      !aliasName && isPlain(selection) ? [] : selection,
    ),
    ...Object.keys(query.allOrderBys).filter((text) => !isPlain(text)),
    ...[...query.relationIdAttributes, ...(query.relationCountAttributes ?? [])]
      .map(({ mapToProperty }) => mapToProperty)
      .filter((field) => !isDecoratedField(field, query)),
  ];
}

/** TypeORM gives a join a condition of its own, to leave out soft-deleted rows. */
function hasOwnCondition({ alias, condition }: Join, { withDeleted }: Query): boolean {
  const column = withDeleted || !alias.hasMetadata ? undefined : alias.metadata.deleteDateColumn;
  const usual = column && `${alias.name}.${column.propertyName} IS NULL`;
  return (condition || undefined) !== usual;
}

/** The joins of lists from which a condition or a limit may have kept rows. */
export function cutJoinsOf(query: Query): Join[] {
  const { joinAttributes: joins, limit, offset } = query;
  const narrows = (join: Join): boolean => {
    const others = joins.filter((other) => other !== join && other.direction === 'INNER');
    return (
      hasOwnCondition(join, query) ||
      textsOf([query.wheres, others]).some((text) => qualifies(text, join)) ||
      joins.some(
        (below) =>
          below.parentAlias === join.alias.name && (below.direction === 'INNER' || narrows(below)),
      )
    );
  };
  return joins.filter(
    (join) =>
      join.isMany &&
      join.isSelected &&
      !join.mapToPropertyPropertyName &&
      (limit || offset || narrows(join)),
  );
}

export function rootOf(query: Query, entity: EntityMetadata): Source {
  const alias = query.mainAlias?.name ?? '';
  const columns = selectedOf(alias, entity, query);
  return { entity, alias, path: '', via: [], columns, parent: undefined };
}

export function joinsOf(query: Query, root: Source): JoinRecord[] {
  const rest = restOf(query);
  const sources = new Map<string | undefined, Source>([[root.alias, root]]);
  const joins: JoinRecord[] = [];
  for (const join of query.joinAttributes) {
    const mapped = join.mapToPropertyPropertyName;
    const name = mapped ?? join.relation?.propertyPath;
    const parent = sources.get(join.mapToPropertyParentAlias ?? join.parentAlias);
    if (!name || !parent || !join.alias.hasMetadata) continue;
    const others = query.joinAttributes.flatMap((other) => {
      if (other === join) return [];
      const isLoaded = other.isSelected && !other.mapToPropertyPropertyName;
      return textsOf([other.condition, isLoaded ? undefined : other.parentAlias]);
    });
    const before = sources.get(join.parentAlias)?.via;
    const record: JoinRecord = {
      entity: join.alias.metadata,
      alias: join.alias.name,
      path: parent.path ? `${parent.path}.${name}` : name,
      via: before && join.relation && [...before, join.relation],
      columns: selectedOf(join.alias.name, join.alias.metadata, query),
      parent,
      relation: mapped ? undefined : join.relation,
      isToMany: join.isMany,
      isHeld:
        Boolean(mapped) ||
        !join.isSelected ||
        join.direction !== 'LEFT' ||
        hasOwnCondition(join, query) ||
        [...rest, ...others].some((text) => mentions(text, join)),
    };
    sources.set(record.alias, record);
    joins.push(record);
  }
  return joins;
}

export function orderOf(query: Query, sources: readonly Source[]): OrderTerm[] {
  const repeating: Join[] = [];
  for (const join of query.joinAttributes) {
    const isBelow = repeating.some(({ alias }) => alias.name === join.parentAlias);
    if (join.isMany || !join.relation || isBelow) repeating.push(join);
  }
  return Object.entries(query.allOrderBys).map(([text, given]) => {
    const how = typeof given === 'string' ? given : `${given.order} ${given.nulls}`;
    const selection = query.selects.find(({ aliasName }) => aliasName === text)?.selection;
    const source = sources.find(({ alias }) => alias === text.split('.')[0]);
    const column = source && columnOf(text, query);
    return {
      text,
      selection,
      source: column && source,
      column,
      direction: /DESC/i.test(how) ? 'DESC' : 'ASC',
      nulls: /FIRST|LAST/.exec(how)?.[0] as OrderTerm['nulls'],
      variesByRow: repeating.some((join) =>
        column ? join.alias.name === source.alias : mentions(selection ?? text, join),
      ),
    };
  });
}
