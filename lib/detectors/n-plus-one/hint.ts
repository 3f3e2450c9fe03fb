// Chooses what to say of a loop. It names no value.
import type { Relation } from '../../records/read-shape';
import type { Condition } from '../../sql/conditions';
import { hasLimit } from '../shared/bounds';
import { nested, targetOf } from '../shared/code';
import { chainOf } from './chain';
import { isComparable } from './compare';
import { AGGREGATES, aggregateFix, findFix, FINDS, hasOtherConditions } from './find-fix';
import { allKeys, multiplies, type Fix } from './fix';
import { keyOf, type Key } from './keys';
import { isGraphql, type Chain, type Loop } from './loop';
import { hasParents, isToMany, relationFor } from './relations';
import { sqlFix, WRITES_OWN_SQL } from './sql-fix';

const REUSE =
  'The same query ran with the same values each time. Run it once and reuse its result, within this request or job: `await (result ??= read())`.';
const REUSE_SOME =
  'Some of these reads repeat the one just before, and can reuse its result. The others have new values, or follow a write or a wait: keep those.';
const NO_FIX =
  'No simple change is safe for this read. To save the queries, collect its values first and write one query for all of them.';
const SHARED_LIMIT = 'In cannot limit the rows of each key: its limit is for all of them together.';
const CHAIN = 'Keys come from the rows that the loop has read, so In cannot list them.';
const LOADER = 'In a GraphQL field resolver, use a DataLoader for each request';
/** Oracle takes no more in a list, and SQL Server little more in a statement. */
const MAX_KEYS = 1000;

function loadHint({ shape }: Loop, relation: Relation): string {
  const { entityMetadata, propertyPath, joinColumns, isWithJoinColumn } = relation;
  // Nothing shows where a loop has its keys from.
  const { name } = entityMetadata;
  const load = `the relation "${propertyPath}" together with the ${name} rows, with \`relations: ${nested(propertyPath, 'true')}\`.`;
  if (shape?.loadedRelation) return `Load ${load}`;
  return isWithJoinColumn
    ? `If the keys are those in ${name}.${joinColumns[0]?.propertyPath}, load ${load}`
    : `Load ${load} That works if the keys are those rows' own ids.`;
}

/** For a relation that is loaded for one entity at a time, whose own read may not be ours to change. */
function reloadFix(loop: Loop, relation: Relation, chain: Chain | undefined): Fix | undefined {
  const { entityMetadata: owner, propertyPath, isLazy } = relation;
  const [key, other] = owner.primaryColumns;
  if (!key || other || !isComparable(key)) return undefined;
  // The owner's eager relations are of no use here, and could multiply the rows.
  const skipsEager = owner.eagerRelations.length > 0;
  if (skipsEager && relation.inverseEntityMetadata.eagerRelations.length > 0) return undefined;
  const options = `where: ${nested(key.propertyPath, allKeys(chain))}, relations: ${nested(propertyPath, 'true')}${skipsEager ? ', loadEagerRelations: false' : ''}`;
  return {
    fetch: `Load the relation "${propertyPath}" of all the ${owner.name} rows before the loop: \`const rows = await manager.find(${targetOf(owner, loop.statement.database)}, { ${options} })\`.`,
    pick: `${isLazy ? 'await ' : ''}rows.find((row) => row.${key.propertyPath} == id)?.${propertyPath}`,
    notes: [owner.deleteDateColumn && `That finds no soft-deleted ${owner.name}.`],
  };
}

/** The conditions that change, if each is a key in the read's `where`. */
function keysOf({ shape }: Loop, changed: readonly Condition[]): Key[] | undefined {
  const keys = changed.flatMap(({ column }) => (shape && column && keyOf(shape, column)) ?? []);
  const names = new Set(keys.map(({ column }) => column.propertyName));
  const isTangled = keys.length > 1 && keys.some(({ isList }) => isList);
  return names.size === changed.length && !isTangled ? keys : undefined;
}

/** The relation that takes the place of the loop, and the one query that does. */
function fixesOf(loop: Loop, chain: Chain | undefined): { relation?: Relation; fix?: Fix } {
  const { shape, series, conditions, statement } = loop;
  const { method } = statement.call;
  const loaded = shape?.loadedRelation;
  if (loaded && shape && multiplies(shape)) return {};
  if (loaded && !chain && !isGraphql(loop) && hasParents(loop, loaded)) return { relation: loaded };
  if (loaded) return { fix: reloadFix(loop, loaded, chain) };

  const changed = conditions.list.filter((_, at) => series.changed.has(at));
  const [first, second] = changed;
  if (!first || changed.some(({ role }) => role !== 'key') || conditions.isRandom) return {};
  if (chain && second) return {};
  if (WRITES_OWN_SQL.test(method)) return second ? {} : { fix: sqlFix(loop, first, chain) };
  const keys = keysOf(loop, changed);
  const key = keys?.[0];
  if (!shape || !key) return {};
  if (AGGREGATES.test(method)) return second ? {} : { fix: aggregateFix(loop, shape, key) };
  if (!FINDS.test(method)) return {};
  const isBare =
    !chain && !second && !key.isList && !hasOtherConditions(shape, keys) && !multiplies(shape);
  const relation = isBare ? relationFor(loop, shape, key) : undefined;
  return { relation, fix: findFix(loop, shape, keys, chain) };
}

function fixHint(loop: Loop, { fetch, pick, notes }: Fix, chain: Chain | undefined): string[] {
  const { series, conditions } = loop;
  const { lock } = conditions;
  return [
    fetch,
    `In the loop, use \`${pick}\`.`,
    ...notes,
    lock && `It keeps the lock (${lock}), and takes it on all the rows at once.`,
    !chain && series.keys > MAX_KEYS && `Do so for at most ${MAX_KEYS} keys at a time.`,
  ].filter((sentence) => typeof sentence === 'string');
}

/** What reading early changes, however it is done. */
function notesOf({ series, shape }: Loop): (string | false)[] {
  const loaded = shape?.loadedRelation;
  const losesOrder = loaded && isToMany(loaded) && shape?.entity.orderBy;
  // Older releases of TypeORM load a relation without them.
  const gainsEager = loaded && shape?.entity.eagerRelations.length && !shape.allJoins.length;
  return [
    Boolean(losesOrder) && `The lists lose the order of ${shape?.entity.name}: sort them.`,
    Boolean(gainsEager) && `The ${shape?.entity.name} rows now also have their eager relations.`,
    series.seesWrites && 'The loop also writes, and rows that are read before it do not show that.',
    series.spansTransactions &&
      'The reads are in several transactions: a read that must be a part of one has to stay in it.',
  ];
}

/** A field resolver has no loop to change. */
function loaderHint({ series }: Loop, fix: Fix | undefined): string {
  if (!fix || fix.pick.includes('ownIds')) return `${LOADER} to batch the loads.`;
  const each = series.changed.size > 1 ? 'keys.map((key)' : 'ids.map((id)';
  return `${LOADER}: its batch function runs that query and returns \`${each} => ${fix.pick.replace(/^await /, '')})\`.`;
}

export function hintOf(loop: Loop): string {
  const { keyAt, isSame } = loop.series;
  if (keyAt === undefined) return isSame ? REUSE : REUSE_SOME;
  const chain = chainOf(loop);
  const { relation, fix } = chain && !chain.sql ? {} : fixesOf(loop, chain);
  if (chain && !fix)
    return `${CHAIN} Only a recursive query (WITH RECURSIVE) or a tree repository reads them at once.`;
  const sentences = [
    chain && `${CHAIN} A recursive query finds all that can be reached from the first ones, ids.`,
    relation && loadHint(loop, relation),
    ...(fix
      ? fixHint(loop, relation ? { ...fix, fetch: fix.fetch.replace(/^F/, 'Or f') } : fix, chain)
      : []),
    ...(relation || fix ? notesOf(loop) : [NO_FIX, hasLimit(loop.conditions.list) && SHARED_LIMIT]),
    !chain && isGraphql(loop) && loaderHint(loop, fix),
  ];
  return sentences.filter(Boolean).join(' ');
}
