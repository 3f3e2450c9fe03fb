import type { EntityMetadata } from 'typeorm';
import type { StatementRecord } from '../../records/database';
import { clip } from '../../runtime/json-size';
import type { Column, Condition, Conditions } from '../../sql/conditions';
import { nested } from '../nested';
import {
  isLoaded,
  relationFromJoined,
  relationFromParent,
  relationReferring,
  relationThrough,
  relationToJoined,
  type Relation,
} from './relations';

export const REUSE_HINT =
  'The same query ran with the same values each time. Run it once and reuse its result.';

const GENERAL_HINT = 'Collect the values first, and fetch the rows for all of them in one query.';
const AGGREGATES = /^(?:count|countBy|getCount|sum|average|minimum|maximum)$/;
const SELECTS_AGGREGATE = /^\s*SELECT\s+(?:COUNT|SUM|AVG|MIN|MAX)\s*\(/i;
const LOADS_RELATION = /^load(?:One|Many)$/;
/** Raw SQL and a builder's methods. The aliases of the others are TypeORM's invention. */
const HAS_OWN_ALIASES = /^(?:query|sql|execute|stream|get)/;
const MAX_NAME_BYTES = 128;

function loadWith({ entityMetadata, propertyPath }: Relation): string {
  const option = `relations: ${nested(propertyPath, 'true')}`;
  return `the relation "${propertyPath}" together with the ${entityMetadata.name} rows, with ${option}`;
}

function fetchAll(entity: EntityMetadata, path: string): string {
  return `all the ${entity.name} rows in one query, with where: ${nested(path, 'In([...])')}`;
}

function loadOrFetch(relation: Relation, rows?: string): string {
  return `Load ${loadWith(relation)}.${rows ? ` Or fetch ${rows}.` : ''}`;
}

function fetchOrLoad(rows: string, relation: Relation | undefined): string {
  return `Fetch ${rows}.${relation ? ` Or load ${loadWith(relation)}.` : ''}`;
}

function entityHint(
  { call, database }: StatementRecord,
  { name, qualifier }: Column,
  conditions: Conditions,
  tablesRead: Iterable<string>,
): string | undefined {
  const target = call.entity;
  if (!target) return undefined;
  // A relation is loaded without the lock of the read that it would replace.
  const mayLoad = conditions.lock === undefined;
  // The entity of such a call is the parent, and not that of the rows.
  if (LOADS_RELATION.test(call.method)) {
    const relation = target.relations.find((each) => isLoaded(each, conditions));
    return relation && loadOrFetch(relation);
  }

  // The loop itself reads the target's table, so that tells nothing of where its keys come from.
  const earlier = [...tablesRead]
    .filter((each) => each !== target.tablePath)
    .flatMap((each) => database.entityOfTable(each) ?? []);
  const hasParents = (relation: Relation): boolean =>
    (relation.isLazy && isLoaded(relation, conditions)) ||
    earlier.some(({ tablePath }) => tablePath === relation.entityMetadata.tablePath);

  const table = conditions.tables.get(qualifier ?? '');
  if (table?.isJoined) {
    const joined = database.entityOfTable(table.name);
    const column = joined?.findColumnWithDatabaseName(name);
    if (!joined || !column) return undefined;
    const followed = joined.isJunction
      ? relationThrough(joined, name)
      : relationFromJoined(target, joined, conditions);
    const relation = mayLoad ? followed : undefined;
    if (relation && hasParents(relation)) return loadOrFetch(relation);
    const path = relationToJoined(target, joined, conditions)?.propertyPath;
    if (path) return fetchOrLoad(fetchAll(target, `${path}.${column.propertyPath}`), relation);
    return relation && loadOrFetch(relation);
  }

  const column = target.findColumnWithDatabaseName(name);
  if (!column || (table && table.name !== target.tablePath)) return undefined;
  const rows = fetchAll(target, column.propertyPath);
  if (!mayLoad) return fetchOrLoad(rows, undefined);
  const relation = relationFromParent(target, name);
  if (relation && hasParents(relation)) return loadOrFetch(relation, rows);
  return fetchOrLoad(rows, relation ?? relationReferring(column, earlier));
}

/** The column as SQL would have to name it: with its table, if the read has several. */
function nameInSql(
  { call }: StatementRecord,
  { name, qualifier = '' }: Column,
  { tables }: Conditions,
): string {
  const table = tables.get(qualifier);
  const bare = clip(name, MAX_NAME_BYTES);
  if (!table || new Set(tables.values()).size === 1) return bare;
  const prefix = HAS_OWN_ALIASES.test(call.method) ? qualifier : table.name;
  return `${clip(prefix, MAX_NAME_BYTES)}.${bare}`;
}

function batchHint(
  statement: StatementRecord,
  { column, isIndirect }: Condition,
  conditions: Conditions,
  tablesRead: Iterable<string>,
): string {
  if (!column || isIndirect) return GENERAL_HINT;
  const key = nameInSql(statement, column, conditions);
  if (AGGREGATES.test(statement.call.method) || SELECTS_AGGREGATE.test(statement.reading.text)) {
    return `Compute all the results in one query, with ${key} IN (...) and GROUP BY ${key}.`;
  }
  return (
    entityHint(statement, column, conditions, tablesRead) ??
    `Fetch the rows for all the values in one query, with ${key} IN (...).`
  );
}

/**
 * What to do about a read that runs once for each value of a key. It names no value.
 *
 * @param tablesRead The tables that the unit of work has read, among which are the loop's rows.
 */
export function lookupHint(
  statement: StatementRecord,
  key: Condition,
  conditions: Conditions,
  tablesRead: Iterable<string>,
): string {
  const hint = batchHint(statement, key, conditions, tablesRead);
  if (conditions.lock === undefined) return hint;
  return `${hint} Keep the lock (${conditions.lock}) and give that query an order: it locks all the rows at once.`;
}
