// One query in place of a loop of `find`, `count`, `sum` or the like.
import type { ReadShape } from '../../records/read-shape';
import { uniqueKeysOf } from '../../records/unique-keys';
import { nested, quote, targetOf, tree, trueFor, valueAt } from '../shared/code';
import { isSelected } from '../shared/read-changes';
import { caseNote, equalsOf, matches } from './compare';
import {
  allKeys,
  countOf,
  grouped,
  isUnbounded,
  LIMIT_NOTE,
  methodNote,
  multiplies,
  type Fix,
} from './fix';
import { foreignKeyTo, pathOf, type Key } from './keys';
import type { Chain, Loop } from './loop';
import { isToMany, optionsOf } from './relations';

export const FINDS = /^find(?:AndCount|One)?(?:By)?(?:OrFail)?$/;
export const AGGREGATES = /^(?:count|countBy|exists|existsBy|sum|average|minimum|maximum)$/;
const OF_COLUMN = /^(\w+)\(.*?(\w+)\W?\)$/;

/** Whether the read has more conditions than its keys. */
export function hasOtherConditions(shape: ReadShape, keys: readonly Key[]): boolean {
  return whereOf(shape, keys, undefined).includes('...');
}

function whereOf({ options }: ReadShape, keys: readonly Key[], chain: Chain | undefined): string {
  const all = ({ column }: Key): string =>
    keys.length > 1 ? `In(keys.map((key) => key.${column.propertyName}))` : allKeys(chain);
  return tree(
    keys.map((key) => [key.path, all(key)]),
    { name: 'where', value: options.where },
  );
}

function keptNote(code: string): string | false {
  const kept = ['where', 'options'].filter((name) => code.includes(`...${name}`));
  return kept.length > 0 && `It reuses the ${kept.join(' and ')} of the loop's read.`;
}

/** The property by which a row shows its key: a foreign key, where the entity has one. */
function shownBy(shape: ReadShape, key: Key): Key {
  const [step, further] = key.via;
  const column = step && foreignKeyTo(key.column, step);
  const isOwn = column && !further && !column.isVirtual && shape.entity.columns.includes(column);
  return isOwn ? { ...key, path: column.propertyPath, column, via: [] } : key;
}

/** The options that make the rows show their keys. Undefined if no simple ones do. */
function optionsToShow(shape: ReadShape, keys: readonly Key[]): string[] | undefined {
  const { select, relations, lock, loadRelationIds, relationLoadStrategy } = shape.options;
  const related = keys.filter(({ via }) => via.length > 0);
  if (related.length > 0) {
    const steps = related.flatMap(({ via }) => via);
    // A list that a condition has cut would lose rows when its owner is saved.
    const isOdd = steps.some((step) => step.isLazy || isToMany(step));
    const paths = new Set(related.map(({ via }) => pathOf(via)));
    const [path = ''] = paths;
    if (isOdd || paths.size > 1 || select || lock || loadRelationIds) return undefined;
    if (Array.isArray(relations) || !keys.every(({ column }) => column.isSelect)) return undefined;
    if (valueAt(relations, path)) return [];
    return [`relations: ${trueFor([path], { name: 'options.relations', value: relations })}`];
  }
  const { root } = shape;
  const missing = keys.flatMap(({ path, column }) => (isSelected(root, column) ? [] : path));
  if (missing.length === 0) return [];
  // A `select` would drop the usual columns. With that strategy, it decides which relations are loaded.
  if (!root.columns || relationLoadStrategy === 'query') return undefined;
  if (Array.isArray(select))
    return [`select: [...options.select, ${missing.map(quote).join(', ')}]`];
  return [`select: ${trueFor(missing, { name: 'options.select', value: select })}`];
}

/** Whether `relationLoadStrategy: 'query'` gives the same entities as its joins. */
function canSplit(shape: ReadShape): boolean {
  const { where, relations } = shape.options;
  return (
    optionsOf(shape).every((name) => /^(?:where|relations|take)$/.test(name)) &&
    shape.allJoins.every(
      ({ relation, entity, path }) =>
        !relation?.isEager && !entity.orderBy && valueAt(relations, path) && !valueAt(where, path),
    )
  );
}

export function findFix(
  loop: Loop,
  shape: ReadShape,
  keys: readonly Key[],
  chain: Chain | undefined,
): Fix | undefined {
  const { database } = loop.statement;
  const { method } = loop.statement.call;
  const { entity } = shape;
  const { take, skip, lock, order, cache } = shape.options;
  const shown = keys.map((key) => shownBy(shape, key));
  const added = optionsToShow(shape, shown);
  const isOne = method.startsWith('findOne');
  const isUnique = uniqueKeysOf(entity).some((columns) =>
    columns.every((column) =>
      shown.some((key) => key.column === column && !key.via.length && !key.isList),
    ),
  );
  const isCut = Boolean(skip) || (Boolean(take) && !isUnique);
  const splits = multiplies(shape);
  if (!added || take === 0 || (isOne && skip)) return undefined;
  if (splits && (added.length > 0 || !canSplit(shape))) return undefined;
  // TypeORM's pages are short if they are ordered by a list.
  if (isCut && shape.order.some(({ variesByRow }) => variesByRow)) return undefined;
  if (
    isUnbounded(
      loop,
      keys.map(({ column }) => column),
    )
  )
    return undefined;
  // The one query would lock more rows than the loop does, and `find` takes no optimistic lock.
  if (lock && (isCut || keys.length > 1 || chain || lock.mode === 'optimistic')) return undefined;

  const ownTake = isOne ? undefined : take;
  const given = optionsOf(shape).filter((name) => name !== 'where' && name !== 'take');
  const primary = entity.primaryColumns[0]?.propertyPath ?? '';
  const parts = [
    given.some((name) => name !== 'skip') && '...options',
    `where: ${whereOf(shape, keys, chain)}`,
    ...added,
    splits && "relationLoadStrategy: 'query'",
    lock && !order && !entity.orderBy && `order: ${nested(primary, "'ASC'")}`,
    // The entry with this id holds the rows of one key.
    typeof cache === 'object' && 'cache: false',
  ].filter(Boolean);
  if (parts[0] === '...options') {
    // `findOne` hides any `take` that it was given.
    if (take !== undefined) parts.push('take: undefined');
    if (skip !== undefined) parts.push('skip: undefined');
  }
  const code = `const rows = await manager.find(${targetOf(entity, database)}, { ${parts.join(', ')} })`;

  const test = shown
    .map(({ path, column, type, isList }, at) => {
      const one = matches(path, equalsOf(column, type), isList);
      return keys.length > 1 ? one.replace(/id$/, `key.${keys[at]?.column.propertyName}`) : one;
    })
    .join(' && ');
  const end = ownTake ? `, ${skip === undefined ? '' : 'skip + '}take` : '';
  const slice = end || skip !== undefined ? `.slice(${skip === undefined ? 0 : 'skip'}${end})` : '';
  return {
    fetch: `Fetch all the ${entity.name} rows before the loop: \`${code}\`.`,
    pick: isOne ? `rows.find((row) => ${test}) ?? null` : `rows.filter((row) => ${test})${slice}`,
    notes: [
      methodNote(method),
      keptNote(code),
      isCut && LIMIT_NOTE,
      added.length > 0 &&
        `The rows now also have ${shown.map(({ path }) => path.split('.')[0]).join(' and ')}.`,
      ...keys.map(({ column }) => caseNote(loop, column)),
    ],
  };
}

/** `SUM("Order"."total")` as a builder with this alias takes it. */
function valueOf({ selections: [sql = ''], root }: ReadShape): string | undefined {
  const [, name, databaseName = ''] = OF_COLUMN.exec(sql) ?? [];
  const column = root.entity.findColumnWithDatabaseName(databaseName);
  return column && `${name}(${root.alias}.${column.propertyPath})`;
}

export function aggregateFix(loop: Loop, shape: ReadShape, key: Key): Fix | undefined {
  const { database } = loop.statement;
  const { method } = loop.statement.call;
  const { entity, alias } = shape.root;
  const [step, further] = key.via;
  const column = step ? foreignKeyTo(key.column, step) : key.column;
  const value = /^(?:count|exists)/.test(method) ? countOf(shape) : valueOf(shape);
  const isPlain = optionsOf(shape).every((name) => name === 'where' || name === 'withDeleted');
  if (!column || further || step?.isManyToMany || key.isList || !value || !isPlain)
    return undefined;
  // A raw row has the database's value.
  if (key.column.transformer) return undefined;
  const [calls, pick] = grouped(`${alias}.${column.propertyPath}`, value, method);
  const given = `where: ${whereOf(shape, [key], undefined)}${shape.options.withDeleted ? ', withDeleted: true' : ''}`;
  const code = `const rows = await manager.createQueryBuilder(${targetOf(entity, database)}, '${alias}').setFindOptions({ ${given} })${calls}.getRawMany()`;
  return {
    fetch: `Compute all the results before the loop, with GROUP BY: \`${code}\`.`,
    pick,
    notes: [keptNote(code), caseNote(loop, key.column)],
  };
}
