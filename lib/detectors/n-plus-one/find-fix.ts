// One query in place of a loop of `find`, `count`, `sum` or the like.
import type { ReadForm } from '../../records/read-form';
import { uniqueKeysOf } from '../../records/unique-keys';
import { nested } from '../nested';
import {
  allKeys,
  caseNote,
  countOf,
  equalsOf,
  grouped,
  isUnbounded,
  LIMIT_NOTE,
  matches,
  methodNote,
  targetOf,
} from './code';
import { isPlainObject, pathOf, valueAt, type Key } from './keys';
import type { Chain, Fix, Loop } from './loop';
import { isToMany, multiplies, optionsOf } from './relations';

export const FINDS = /^find(?:AndCount|One)?(?:By)?(?:OrFail)?$/;
export const AGGREGATES = /^(?:count|countBy|exists|existsBy|sum|average|minimum|maximum)$/;
const OF_COLUMN = /^(\w+)\(.*?(\w+)\W?\)$/;

/** The code for `given`, which the user has as `name`, with other code at some of its paths. */
function withPaths(name: string, given: unknown, entries: [string, string][]): string {
  const heads = new Map<string, [string, string][]>();
  for (const [path, code] of entries) {
    const [head = '', ...rest] = path.split('.');
    heads.set(head, [...(heads.get(head) ?? []), [rest.join('.'), code]]);
  }
  const parts = [...heads].map(([head, inner]) => {
    const [path, code] = inner[0] ?? [];
    return `${head}: ${path ? withPaths(`${name}.${head}`, valueAt(given, head), inner) : code}`;
  });
  const hasOthers = isPlainObject(given) && Object.keys(given).some((key) => !heads.has(key));
  return `{ ${[...(hasOthers ? [`...${name}`] : []), ...parts].join(', ')} }`;
}

/** Whether the read has more conditions than its keys. */
export function hasOtherConditions(form: ReadForm, keys: readonly Key[]): boolean {
  return whereOf(form, keys, undefined).includes('...');
}

function whereOf({ options }: ReadForm, keys: readonly Key[], chain: Chain | undefined): string {
  const all = ({ column }: Key): string =>
    keys.length > 1 ? `In(keys.map((key) => key.${column.propertyName}))` : allKeys(chain);
  return withPaths(
    'where',
    options.where,
    keys.map((key) => [key.path, all(key)]),
  );
}

function keptNote(code: string): string | false {
  const kept = ['where', 'options'].filter((name) => code.includes(`...${name}`));
  return kept.length > 0 && `It reuses the ${kept.join(' and ')} of the loop's read.`;
}

/** The property by which a row shows its key: a foreign key, where the entity has one. */
function shownBy(form: ReadForm, key: Key): Key {
  const [step, further] = key.via;
  const column = step?.joinColumns.find(({ referencedColumn }) => referencedColumn === key.column);
  const isOwn = column && !further && !column.isVirtual && form.entity.columns.includes(column);
  return isOwn ? { ...key, path: column.propertyPath, column, via: [] } : key;
}

/** The options that make the rows show their keys. Undefined if no simple ones do. */
function optionsToShow(form: ReadForm, keys: readonly Key[]): string[] | undefined {
  const { select, relations, lock, loadRelationIds, relationLoadStrategy } = form.options;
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
    return [`relations: ${withPaths('options.relations', relations, [[path, 'true']])}`];
  }
  const { alias, selections } = form;
  const missing = keys.filter(
    ({ path, column }) =>
      !selections.includes(`${alias}.${path}`) && !(column.isSelect && selections.includes(alias)),
  );
  if (missing.length === 0) return [];
  // With that strategy, the columns decide which relations are loaded.
  if (selections.includes(alias) || relationLoadStrategy === 'query') return undefined;
  if (Array.isArray(select))
    return [`select: [...options.select, ${missing.map(({ path }) => `'${path}'`).join(', ')}]`];
  return [
    `select: ${withPaths(
      'options.select',
      select,
      missing.map(({ path }) => [path, 'true']),
    )}`,
  ];
}

/** Whether `relationLoadStrategy: 'query'` gives the same entities as its joins. */
function canSplit(form: ReadForm): boolean {
  const { where, relations } = form.options;
  return (
    optionsOf(form).every((name) => /^(?:where|relations|take)$/.test(name)) &&
    form.joins.every((steps) => {
      const path = pathOf(steps);
      const isPlain = steps.every((step) => !step.isEager && !step.inverseEntityMetadata.orderBy);
      return isPlain && valueAt(relations, path) && !valueAt(where, path);
    })
  );
}

export function findFix(
  loop: Loop,
  form: ReadForm,
  keys: readonly Key[],
  chain: Chain | undefined,
): Fix | undefined {
  const { method } = loop.statement.call;
  const { entity, options } = form;
  const { take, skip, lock, order, cache } = options;
  const shown = keys.map((key) => shownBy(form, key));
  const added = optionsToShow(form, shown);
  const isOne = method.startsWith('findOne');
  const isUnique = uniqueKeysOf(entity).some((columns) =>
    columns.every((column) =>
      shown.some((key) => key.column === column && !key.via.length && !key.isList),
    ),
  );
  const isCut = Boolean(skip) || (Boolean(take) && !isUnique);
  const splits = multiplies(form);
  if (!added || take === 0 || (isOne && skip)) return undefined;
  if (splits && (added.length > 0 || !canSplit(form))) return undefined;
  // TypeORM's pages are short if they are ordered by a list.
  if (isCut && form.joins.some((steps) => steps.some(isToMany) && valueAt(order, pathOf(steps))))
    return undefined;
  if (keys.every(({ column }) => isUnbounded(loop, column))) return undefined;
  // The one query would lock more rows than the loop does, and `find` takes no optimistic lock.
  if (lock && (isCut || keys.length > 1 || chain || lock.mode === 'optimistic')) return undefined;

  const ownTake = isOne ? undefined : take;
  const given = optionsOf(form).filter((name) => name !== 'where' && name !== 'take');
  const primary = entity.primaryColumns[0]?.propertyPath ?? '';
  const parts = [
    given.some((name) => name !== 'skip') && '...options',
    `where: ${whereOf(form, keys, chain)}`,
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
  const code = `const rows = await manager.find(${targetOf(loop, entity)}, { ${parts.join(', ')} })`;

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
function valueOf({ selections: [sql = ''], entity, alias }: ReadForm): string | undefined {
  const [, name, databaseName = ''] = OF_COLUMN.exec(sql) ?? [];
  const column = entity.findColumnWithDatabaseName(databaseName);
  return column && `${name}(${alias}.${column.propertyPath})`;
}

export function aggregateFix(loop: Loop, form: ReadForm, key: Key): Fix | undefined {
  const { method } = loop.statement.call;
  const { entity, alias, options } = form;
  const [step, further] = key.via;
  const column = step
    ? step.joinColumns.find(({ referencedColumn }) => referencedColumn === key.column)
    : key.column;
  const value = /^(?:count|exists)/.test(method) ? countOf(form) : valueOf(form);
  const isPlain = optionsOf(form).every((name) => name === 'where' || name === 'withDeleted');
  if (!column || further || step?.isManyToMany || key.isList || !value || !isPlain)
    return undefined;
  // A raw row has the database's value.
  if (key.column.transformer) return undefined;
  const [calls, pick] = grouped(`${alias}.${column.propertyPath}`, value, method);
  const given = `where: ${whereOf(form, [key], undefined)}${options.withDeleted ? ', withDeleted: true' : ''}`;
  const code = `const rows = await manager.createQueryBuilder(${targetOf(loop, entity)}, '${alias}').setFindOptions({ ${given} })${calls}.getRawMany()`;
  return {
    fetch: `Compute all the results before the loop, with GROUP BY: \`${code}\`.`,
    pick,
    notes: [keptNote(code), caseNote(loop, key.column)],
  };
}
