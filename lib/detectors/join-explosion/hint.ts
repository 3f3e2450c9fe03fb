// How to load lists that are joined side by side without multiplying their rows.
import type { ReadRecord } from '../../records/read';
import type { JoinRecord, Source } from '../../records/read-shape';
import { uniqueKeysOf, type EntityColumn } from '../../records/unique-keys';
import { code, listOf, targetOf, trueFor } from '../shared/code';
import { areInChain, isWithin } from '../shared/joins';
import {
  addSelect,
  alsoSelected,
  isWhole,
  missingForTake,
  missingKeys,
  orderArguments,
  orderOption,
  selectedWith,
  selectOption,
  setOptions,
  tieBreakers,
  type Field,
} from '../shared/read-changes';

const isEager = ({ relation }: JoinRecord): boolean => relation?.isEager === true;
const pathsOf = (joins: readonly JoinRecord[]): string[] => [
  ...new Set(joins.map(({ path }) => path)),
];
/** TypeORM can join an eager relation a second time if it is in `relations` too. */
const hasRepeat = (joins: readonly JoinRecord[]): boolean => pathsOf(joins).length < joins.length;
const namesOf = (joins: readonly JoinRecord[]): string => pathsOf(joins).join(' and ');

/** Whether it is a page, or a `findOne`, that lacks a key which TypeORM needs to tell rows apart. */
export const isMixedUp = ({ paging, shape }: ReadRecord): boolean =>
  Boolean(paging.take || paging.skip) && missingForTake(shape.joins, shape.root).length > 0;

/** Whether `===` can compare its values, with each other and with what the driver returns. */
function isPlainKey({ type, transformer, embeddedMetadata }: EntityColumn): boolean {
  const isPlainType = /^function (?:Number|String)\b|int(?:eger|\d)?$|char|text|uuid/;
  return !transformer && !embeddedMetadata && isPlainType.test(String(type));
}

/** `relationLoadStrategy: 'query'` throws, or loads something else, for a join that fails this. */
function isQueriedAlike(join: JoinRecord, { shape }: ReadRecord): boolean {
  const { relation, entity } = join;
  if (!relation || relation.embeddedMetadata) return false;
  const owning = relation.isOwning ? relation : relation.inverseRelation;
  const links = [...(owning?.joinColumns ?? []), ...(owning?.inverseJoinColumns ?? [])];
  const below = shape.joins.filter(({ parent }) => parent === join);
  const lists = shape.joins.filter(({ isToMany }) => isToMany);
  return (
    links.every(({ referencedColumn }) => referencedColumn?.isPrimary) &&
    !(shape.withDeleted && entity.deleteDateColumn) &&
    // A `where` would no longer thin out the list.
    !(join.isHeld && lists.some((list) => isWithin(join, list))) &&
    ![shape.root, ...shape.joins].some(
      (outer) => isWithin(join.parent, outer) && outer.entity.tablePath === entity.tablePath,
    ) &&
    // Its own query loads all its eager relations, and on 0.3 by joins.
    entity.eagerRelations.every((eager) => below.some((each) => each.relation === eager)) &&
    (shape.queriesEager || !below.some((each) => isEager(each) && each.isToMany))
  );
}

function picksOneRow(read: ReadRecord): boolean {
  return read.where().every((terms) => {
    const equal = terms.flatMap(({ state, columns }) => (state === 'equal' ? columns : []));
    return uniqueKeysOf(read.entity).some((key) => key.every((column) => equal.includes(column)));
  });
}

function byStrategy(read: ReadRecord, lists: readonly JoinRecord[]): string | undefined {
  const { shape, paging } = read;
  const { root, joins, order, relations } = shape;
  const sources = [root, ...joins];
  const hasEager = joins.some(isEager);
  const isAlike =
    shape.style === 'options' &&
    !shape.lock &&
    relations.every((path) => pathsOf(joins).includes(path)) &&
    order.every(({ source }) => source === root) &&
    missingKeys(sources).length === 0 &&
    sources.every(({ entity }) => entity.primaryColumns.every(isPlainKey)) &&
    // A join of an eager relation takes no notice of `select`, but its own query would.
    !(hasEager && 'select' in shape.options) &&
    joins.every((join) => isQueriedAlike(join, read));
  if (!isAlike) return undefined;

  const options = ["relationLoadStrategy: 'query'"];
  if (hasEager && !shape.queriesEager) {
    const all = trueFor([...relations, ...pathsOf(joins)]);
    options.push('loadEagerRelations: false', `relations: ${all}`);
  }
  // TypeORM orders a page by its keys only while there is a join.
  const ties = (paging.take || paging.skip) && !picksOneRow(read) ? tieBreakers(shape) : [];
  if (ties.length > 0) options.push(orderOption([...order, ...ties]));
  return `${setOptions(read)} ${code(options.join(', '))}, so that ${namesOf(lists)} are read by queries of their own.`;
}

/** An expression for the entities of a source, from the call's `rows`. */
function entitiesOf(source: Source): string {
  if (!source.parent) return 'rows';
  const property = source.path.slice(source.parent.path.length).replace(/^\./, '');
  return `${entitiesOf(source.parent)}.flatMap((row) => row.${property.replaceAll('.', '?.')} ?? [])`;
}

/** Statements that load a list, with the to-one relations below it, into the entities that own it. */
function loaderOf(read: ReadRecord, part: readonly JoinRecord[], added: readonly Field[]): string {
  const { order, withDeleted, lock } = read.shape;
  const [list] = part as [JoinRecord];
  const { entity } = list.parent;
  const target = targetOf(entity, read.statement.database);
  const aliasOf = (source: Source): string =>
    source === list.parent ? 'owner' : source.path.replaceAll('.', '_');

  let query = `manager.createQueryBuilder(${target}, 'owner')${withDeleted ? '.withDeleted()' : ''}`;
  for (const join of part) {
    const joined = `('${aliasOf(join.parent)}.${join.relation?.propertyPath}', '${aliasOf(join)}')`;
    const columns = selectedWith(join, added).map((name) => `${aliasOf(join)}.${name}`);
    query += isWhole(join, added)
      ? `.leftJoinAndSelect${joined}`
      : `.leftJoin${joined}.addSelect(${listOf(columns)})`;
  }
  for (const term of order) {
    const join = part.find((each) => each === term.source);
    const text = join && `${aliasOf(join)}.${term.column?.propertyPath}`;
    if (text) query += `.addOrderBy${orderArguments(text, term)}`;
  }
  if (lock?.coversJoins) query += `.setLock('${lock.mode}')`;
  if (lock?.coversJoins && lock.onLocked) query += `.setOnLocked('${lock.onLocked}')`;

  const [key, ...more] = entity.primaryColumns;
  const id = key && more.length === 0 && isPlainKey(key) ? key.propertyPath : undefined;
  const idOfRow = id ? `row.${id}` : `manager.getId(${target}, row)`;
  const isSame = id
    ? `each.${id} === row.${id}`
    : `manager.getRepository(${target}).metadata.compareEntities(each, row)`;
  const owners = entitiesOf(list.parent);
  const loaded = `with${list.path.replace(/(?:^|\.)(.)/g, (_, first: string) => first.toUpperCase())}`;
  const property = list.relation?.propertyPath ?? '';
  // An embedded object is missing if none of its columns is selected.
  const place = property
    .split('.')
    .reduce((left, name) => `${left === 'row' ? left : `(${left} ??= {})`}.${name}`, 'row');
  // With no keys of several columns, `whereInIds` matches every row.
  const ifNone = more.length > 0 ? `${owners}.length === 0 ? [] : ` : '';
  return (
    `const ${loaded} = ${ifNone}await ${query}.whereInIds(${owners}.map((row) => ${idOfRow})).getMany(); ` +
    `for (const row of ${owners}) ${place} = ${loaded}.find((each) => ${isSame})?.${property} ?? [];`
  );
}

/** The lists to take out of the join. Undefined if more than one chain has to stay in it. */
function listsToMove({ shape: { joins, order } }: ReadRecord): JoinRecord[] | undefined {
  const lists = joins.filter(({ isToMany }) => isToMany);
  const mustStay = (list: JoinRecord): boolean =>
    list.parent.entity.primaryColumns.length === 0 ||
    joins.some(
      (join) =>
        (isWithin(join, list) && join.isHeld) ||
        (isWithin(list.parent, join) && (!join.relation || join.relation.isLazy)),
    );
  const kept = lists.filter(mustStay);
  const fits = (list: JoinRecord): boolean => kept.every((other) => areInChain(list, other));
  if (!kept.every(fits)) return undefined;
  // The list that comes first in the order has the most say in that of the root entities.
  const ordered = order.flatMap(({ source }) => lists.filter((list) => isWithin(source, list)));
  for (const list of [...ordered, ...lists]) if (fits(list)) kept.push(list);
  return lists.filter((list) => !kept.includes(list));
}

function byLoaders(read: ReadRecord): string | undefined {
  const { shape, paging, entity, call } = read;
  const { style, root, joins, order } = shape;
  const moved = style && !shape.isQueried && !shape.isGrouped ? listsToMove(read) : undefined;
  if (!moved || hasRepeat(joins) || 'loadRelationIds' in shape.options) return undefined;
  const movedListOf = (source: Source | undefined): JoinRecord | undefined =>
    moved.findLast((list) => isWithin(source, list));
  const kept = joins.filter((join) => !movedListOf(join));
  const paged = paging.take || paging.skip ? missingForTake(kept, root) : [];
  const owners = [...moved.map(({ parent }) => parent), ...paged.map(({ source }) => source)];
  const added = missingKeys([...new Set(owners)]);
  const keptOrder = order.filter(({ source }) => !movedListOf(source));

  let change: string;
  if (style === 'options') {
    const options = [`relations: ${trueFor(pathsOf(kept))}`];
    if (joins.some(isEager)) options.push('loadEagerRelations: false');
    if ('select' in shape.options) options.push(selectOption([root, ...kept], added));
    if (keptOrder.length < order.length) options.push(orderOption(keptOrder));
    change = `${setOptions(read)} ${code(options.join(', '))}.`;
  } else {
    const aliases = joins.filter(movedListOf).map(({ alias }) => code(`'${alias}'`));
    const keys = addSelect(added.filter(({ source }) => !movedListOf(source)));
    const add = keys && ` Add ${code(keys)}.`;
    change = `Remove the join of ${aliases.join(' and ')}, and what selects or orders by it.${add}`;
  }

  const loaders = moved.map((list) => {
    const part = joins.filter((join) => movedListOf(join) === list);
    return loaderOf(read, part, added);
  });
  const isOne = call.method.includes('One');
  if (isOne) loaders.unshift('const rows = row ? [row] : [];');
  return (
    `${change} Then load ${namesOf(moved)} into the ${isOne ? 'row' : 'rows'} that you got` +
    `${read.statement.transaction ? ", with the transaction's manager" : ''}: ${code(loaders.join(' '))}` +
    alsoSelected(added) +
    (isMixedUp(read)
      ? ' This also mends the lists, whose rows TypeORM mixed up for lack of keys.'
      : '') +
    (keptOrder.length < order.length
      ? ` The order on ${namesOf(moved)} then sorts only that list, and no longer sorts or pages the ${entity.name} rows.`
      : '') +
    (paging.limit || paging.offset ? ' limit() and offset() then count other rows.' : '')
  );
}

export function splitHint(read: ReadRecord, lists: readonly JoinRecord[]): string {
  const fix = byStrategy(read, lists) ?? byLoaders(read);
  if (fix === undefined) {
    let cause = 'are joined side by side';
    if (hasRepeat(lists)) cause += ', and twice where they are both eager and in relations';
    if (read.shape.isQueried)
      cause +=
        " in spite of relationLoadStrategy: 'query', as they are eager or in the where or the order";
    return (
      `${namesOf(lists)} ${cause}, so their rows multiply. No ready change is sure to keep this result. ` +
      'Join only one of them, and read each other in a query of its own, with its own conditions and order.'
    );
  }
  return read.shape.hasAfterLoad
    ? `${fix} afterLoad hooks then run on entities that lack these relations.`
    : fix;
}
