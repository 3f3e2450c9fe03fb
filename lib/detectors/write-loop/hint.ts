// What to write in place of a loop of writes, and what that changes.
import { listOf, nested, quote } from '../shared/code';
import type { Series } from './series';
import { updateByCase } from './update-by-case';

const SIZES = [500, 200, 100, 50, 20, 10, 5, 2];
/** Below SQLite's 32,766 and PostgreSQL's 65,535. */
const MAX_PARAMETERS = 30_000;
const FEWER_PARAMETERS: Partial<Record<string, number>> = {
  'microsoft.sql_server': 2000,
  'gcp.spanner': 900,
};
/** Below MariaDB's packet of 16 MB, at three bytes each. */
const MAX_CHARACTERS = 4_000_000;
/** TypeORM joins some keys with OR, which SQLite allows 1,000 times. */
const MAX_ROWS = 900;

/** The methods that read an entity, and write it in a transaction. */
const PERSISTS = new Set(['save', 'remove', 'softRemove', 'recover']);
const REPEATS_MATTER = new Set(['save', 'upsert', 'update', 'increment', 'decrement']);
const UPSERTS = /\bDO UPDATE\b|\bON DUPLICATE KEY\b/;
const SKIPS_ROWS = /\bINSERT\s+IGNORE\b|\bDO NOTHING\b|\bDO UPDATE\b.*\bWHERE\b/s;

function batchSize(series: Series, system: string): number | undefined {
  const { entity, heaviest, key, hasOwnValues } = series;
  const sendsValues = !key || hasOwnValues;
  // A later row may set the columns that these left out. A CASE has the key beside each value.
  const parameters = sendsValues ? heaviest.parameters + entity.columns.length : 1;
  return SIZES.find(
    (size) =>
      size * parameters <= (FEWER_PARAMETERS[system] ?? MAX_PARAMETERS) &&
      (!sendsValues || size * heaviest.characters <= MAX_CHARACTERS) &&
      size * heaviest.rowsOfOtherTables <= MAX_ROWS,
  );
}

/** `save` sends one INSERT for a list only where that can tell it each row's generated values. */
function insertsAtOnce({ entity, write }: Series): boolean {
  return !entity.treeType && (write.hasReturning || !write.getsGeneratedValues);
}

/** What `save` and its like do once for a list, and the loop did for each row. */
function gainsOf(series: Series): string[] {
  const { readsFirst, opensTransactions, verbs } = series;
  return [
    readsFirst && 'a read',
    opensTransactions && 'a transaction',
    verbs.has('INSERT') && insertsAtOnce(series) && 'an INSERT',
    verbs.has('DELETE') && 'a DELETE',
  ].filter((gain) => gain !== false);
}

/** Whether a list would gain `save` nothing, and `insert` writes the same. */
function needsInsert(series: Series): boolean {
  const { method, hasCascades, write, entity } = series;
  if (method !== 'save' || hasCascades || write.hasOptions || entity.treeType) return false;
  // `insert` would write each row as the class that it is called on.
  return entity.childEntityMetadatas.length === 0 && gainsOf(series).length === 0;
}

/** TypeORM pairs generated values with the rows by position, from a guess where there is no RETURNING. */
function mustDropValues(series: Series, sql: string): boolean {
  const { method, verbs, write } = series;
  if (!verbs.has('INSERT') || !write.getsGeneratedValues) return false;
  return method === 'save' ? needsInsert(series) : !write.hasReturning || SKIPS_ROWS.test(sql);
}

/** Whether batches would do the same as the loop, with fewer statements. */
export function canBatch(series: Series, sql: string, system: string): boolean {
  const { entity, method, verbs, key, write } = series;
  if (series.hasOtherWrites && mustDropValues(series, sql)) return false;
  // MySQL checks a foreign key row by row in its own order, which may be parents first.
  const isOwnParent = entity.foreignKeys.some((each) => each.referencedEntityMetadata === entity);
  if (verbs.has('DELETE') && isOwnParent) return false;
  if (series.hasOwnValues && write.hasOptions) return false;
  // The key would take the place of the conditions beside it.
  if (key?.path.includes('.') && write.hasSeveralConditions) return false;
  if (PERSISTS.has(method) && gainsOf(series).length === 0 && !needsInsert(series)) return false;
  return batchSize(series, system) !== undefined;
}

function callByKeys({ method, write }: Series, key: string): string {
  if (write.isOfBuilder) return `builder().andWhere(${key}).execute()`;
  const args = [write.hasSeveralConditions ? `{ ...where,${key.slice(1)}` : key];
  if (method === 'update') args.push(write.hasOptions ? 'values, options' : 'values');
  else if (write.property) args.push(quote(write.property), 'amount');
  return `repository.${method}(${args.join(', ')})`;
}

function callWithRows(series: Series, rows: string, dropsValues: boolean): string {
  const { method, write, overwritten = [] } = series;
  const options = write.hasOptions ? ', options' : '';
  if (!write.isOfBuilder && !dropsValues) {
    const rest = method === 'upsert' && !options ? ', conflictPaths' : options;
    return `repository.${method}(${rows}${rest})`;
  }
  // A repository's builder has an alias, which breaks an upsert's condition on early releases.
  const builder = write.isOfBuilder
    ? 'builder()'
    : 'repository.manager.createQueryBuilder().insert().into(repository.target)';
  const orUpdate =
    method === 'upsert'
      ? `.orUpdate(${listOf(overwritten)}, ${listOf(write.conflict)}${options})`
      : '';
  return `${builder}.values(${rows})${orUpdate}${dropsValues ? '.updateEntity(false)' : ''}.execute()`;
}

function savingOf(series: Series): string {
  if (needsInsert(series)) return 'On this database, save sends an INSERT for each row of a list.';
  const gains = new Intl.ListFormat('en').format(gainsOf(series)) || 'nothing';
  const stays = [...series.verbs].filter(
    (verb) => verb === 'UPDATE' || (verb === 'INSERT' && !insertsAtOnce(series)),
  );
  const but = stays.length > 0 ? `, but not its ${stays.join(' or ')}` : '';
  return `That saves ${gains} for each row${but}.`;
}

export function writeHint(series: Series, sql: string, system: string): string {
  const { entity, method, write, key, verbs } = series;
  const size = batchSize(series, system) ?? 1;
  const { hasOwnValues } = series;
  const list = key && !hasOwnValues ? 'keys' : 'rows';
  const batch = `${list}.slice(i, i + ${size})`;
  const getsValues = verbs.has('INSERT') && write.getsGeneratedValues;
  const dropsValues = mustDropValues(series, sql);
  const call = key
    ? callByKeys(series, nested(key.path, `In(${batch})`))
    : callWithRows(series, batch, dropsValues);
  const repeatsMatter = series.keys.size > 0 && (REPEATS_MATTER.has(method) || UPSERTS.test(sql));
  const byCase =
    hasOwnValues && key && `{ const batch = ${batch}; ${updateByCase(key.path, write)} }`;
  const names = [key?.path, ...(write.assigned ?? []).map(({ propertyPath }) => propertyPath)];
  return [
    byCase
      ? `Collect { ${names.join(', ')} } for each ${entity.name} in rows, and write them after the loop:`
      : `Collect the ${key ? 'keys of the ' : ''}${entity.name} rows, and write them after the loop:`,
    `\`for (let i = 0; i < ${list}.length; i += ${size}) ${byCase || `await ${call}`}\`.`,
    byCase &&
      'That sets only these properties, and subscribers get functions in place of their values.',
    write.isOfBuilder &&
      `There, builder() makes yours without its ${key ? `condition on ${key.path}` : 'values'}.`,
    PERSISTS.has(method) && savingOf(series),
    key
      ? "A batch fails as a whole, gives one result and one event, and locks in the database's order."
      : `A batch fails as a whole${verbs.has('DELETE') ? ", and locks in the database's order" : ''}.`,
    dropsValues
      ? 'The objects get no generated ids or defaults, which TypeORM could put on the wrong ones: keep the loop if it needs them.'
      : getsValues &&
        "Generated ids come only after the loop: move what uses them there, and keep the loop if a row needs an earlier one's id.",
    verbs.has('INSERT') && verbs.has('UPDATE') && 'Its new rows are written first.',
    repeatsMatter &&
      `No key may come twice${method === 'upsert' ? ', and all rows must set the same properties' : ''}.`,
    series.hasOtherValues && 'Some calls had other values, and need a list of their own.',
    series.sharesTable && "The loop's other statements on this table then run before these writes.",
    series.hasFailed && 'One of these writes failed: keep the loop if it has to go on after that.',
  ]
    .filter(Boolean)
    .join(' ');
}
