// A loop whose keys come from its own rows, such as one that follows `parentId`.
import type { EntityMetadata } from 'typeorm';
import type { Relation } from '../../records/read-shape';
import type { EntityColumn } from '../../records/unique-keys';
import { columnOf, foreignKeyTo } from './keys';
import type { Chain, Loop } from './loop';

const NAMED_LIKE_LINK = /parent|prev|next/i;
/** There MySQL fails, and MariaDB silently stops. */
const MAX_MYSQL_DEPTH = 1000;
/** These have `WITH RECURSIVE`, with a `UNION` that ends at a cycle. */
const QUOTES: Partial<Record<string, string>> = {
  postgresql: '"',
  cockroachdb: '"',
  sqlite: '"',
  // A backtick would end the code in a hint, and it means the same in a JavaScript string.
  mysql: '\\x60',
  mariadb: '\\x60',
};

/** @param columns The one that the loop looks up; then those by which a row leads to the next, `key = link`. */
function recursion(system: string, columns: (EntityColumn | undefined)[]): string | undefined {
  const mark = QUOTES[system];
  const names = [columns[0]?.entityMetadata.tablePath, ...columns.map((it) => it?.databaseName)];
  if (mark === undefined || !names.every((name) => /^[\w.]+$/.test(name ?? ''))) return undefined;
  const [table, start, key, link] = names.map((name) => name?.replace(/\w+/g, `${mark}$&${mark}`));
  return `WITH RECURSIVE walk (id, link) AS (SELECT ${start}, ${link} FROM ${table} WHERE ${start} IN (:...ids) UNION SELECT step.${start}, step.${link} FROM ${table} step JOIN walk ON step.${key} = walk.link) SELECT id FROM walk`;
}

function refersElsewhere(column: EntityColumn | undefined): boolean {
  const target = column?.referencedColumn?.entityMetadata;
  return target !== undefined && target.tablePath !== column?.entityMetadata.tablePath;
}

/** The column of the read's own table that holds the key. `parent: { id }` means the foreign key. */
function keyColumnOf(
  { series, conditions, shape }: Loop,
  entity: EntityMetadata,
): EntityColumn | undefined {
  const named = conditions.list[series.keyAt ?? -1]?.column;
  if (!named) return undefined;
  if (!shape) {
    const isAlone = new Set(conditions.tables.values()).size === 1;
    return isAlone ? entity.findColumnWithDatabaseName(named.name) : undefined;
  }
  const { column, via: [step, further] = [] } = columnOf(shape, named) ?? {};
  if (!step) return column;
  return further ? undefined : foreignKeyTo(column, step);
}

/** The three columns of `recursion`, for the loads of a relation from a table to itself. */
function columnsOfLoads(relation: Relation): (EntityColumn | undefined)[] {
  const [foreign] = (relation.isOwning ? relation : relation.inverseRelation)?.joinColumns ?? [];
  const own = relation.isManyToMany ? undefined : foreign?.referencedColumn;
  return relation.isOwning ? [own, own, foreign] : [own, foreign, own];
}

export function chainOf(loop: Loop): Chain | undefined {
  const { series, statement, shape, lists } = loop;
  const entity = shape?.entity ?? statement.database.entityOfTable(statement.reading.table ?? '');
  const key = entity && keyColumnOf(loop, entity);
  const loaded = shape?.loadedRelation;
  if (loaded ? loaded.entityMetadata !== entity : refersElsewhere(key)) return undefined;
  const { steps, all } = series.links;
  // Then the keys were most likely known from the start.
  const wasAllRead = lists.some((list) => list.entity === entity && list.rows >= series.count);

  for (const { name, fromLast } of all) {
    const column = entity?.columns.find(({ databaseName }) =>
      [databaseName, `${shape?.root.alias}_${databaseName}`].includes(name),
    );
    if (loaded ? !column?.isPrimary : column && (column === key || refersElsewhere(column)))
      continue;
    const isMarked =
      loaded !== undefined ||
      (column && key && (column.referencedColumn === key || key.referencedColumn === column)) ||
      NAMED_LIKE_LINK.test(`${key?.databaseName} ${column?.databaseName ?? name}`);
    // Small numbers often meet by chance, so another column has to have held most of the keys.
    const heldMost = fromLast > 2 && fromLast >= (wasAllRead ? steps : steps / 2);
    if (!heldMost && (!isMarked || wasAllRead)) continue;
    const columns = loaded ? columnsOfLoads(loaded) : [key, key, column];
    const { system } = statement.database;
    const isTooDeep = /mysql|mariadb/.test(system) && series.count >= MAX_MYSQL_DEPTH;
    return { sql: isTooDeep ? undefined : recursion(system, columns) };
  }
  return undefined;
}
