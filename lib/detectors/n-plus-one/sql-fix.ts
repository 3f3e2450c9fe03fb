// One query in place of a loop of a builder's reads, or of the application's own SQL.
import type { ReadShape } from '../../records/read-shape';
import type { EntityColumn } from '../../records/unique-keys';
import type { Condition, Conditions } from '../../sql/conditions';
import { readLookup, type Lookup } from '../../sql/lookup';
import { isSelected } from '../shared/read-changes';
import { caseNote, isComparable, matches } from './compare';
import { countOf, grouped, isUnbounded, LIMIT_NOTE, methodNote, multiplies, type Fix } from './fix';
import { columnOf } from './keys';
import type { Chain, Loop } from './loop';

export const WRITES_OWN_SQL = /^(?:query|sql|execute|get(?:Raw)?(?:One|Many)\w*|getCount)$/;
const GIVES_ENTITIES = /^get(?:One|Many)/;
const MAX_NAME_LENGTH = 128;
const EMPTY_NOTE = 'A key that finds nothing now gets no row, in place of one with 0 or null.';
/** A date, a time or a fraction, which a driver may give back in another form. */
const INEXACT = /^\d+[-:/.]\d/;

/** What to add to the read, and the property in which its rows then have their keys. */
interface Change {
  readonly added: string | false;
  readonly property: string;
}

function forEntities({ root }: ReadShape, column: EntityColumn): Change {
  const property = column.propertyPath;
  const added = !isSelected(root, column) && `add \`.addSelect('${root.alias}.${property}')\``;
  return { added, property };
}

function forRawRows(key: string, isBuilder: boolean, { isAggregate }: Lookup): Change {
  const added = isBuilder
    ? `add \`.addSelect('${key}', 'loop_key')${isAggregate ? `.groupBy('${key}')` : ''}\``
    : `select \`${key} AS loop_key\` too${isAggregate ? `, add \`GROUP BY ${key}\`` : ''}`;
  return { added, property: 'loop_key' };
}

function sliceOf({ hasLimit, hasOffset }: Lookup): string {
  if (hasOffset) return `.slice(offset${hasLimit ? ', offset + limit' : ''})`;
  return hasLimit ? '.slice(0, limit)' : '';
}

/** MySQL's backticks would end the code. It needs none on either side of a dot. */
function withoutBackticks(column: string, { tables }: Conditions): string {
  if (!column.includes('`')) return column;
  const [table, other] = new Set(tables.values());
  if (column.includes('.')) return column.replaceAll('`', '');
  return table && !other ? `${table.alias ?? table.name}.${column.replaceAll('`', '')}` : column;
}

export function sqlFix(
  loop: Loop,
  condition: Condition,
  chain: Chain | undefined,
): Fix | undefined {
  const { statement, shape, conditions, series } = loop;
  const { call, sql, database, reading } = statement;
  const { method } = call;
  const lookup = readLookup(sql, database.system, condition.start);
  if (!lookup || !condition.column) return undefined;
  const found = shape && columnOf(shape, condition.column);
  const own = found?.via.length === 0 ? found.column : undefined;
  const key = own
    ? `${shape?.root.alias}.${own.propertyPath}`
    : withoutBackticks(lookup.column, conditions);
  if (key.length > MAX_NAME_LENGTH || /[^\w."[\]]/.test(key)) return undefined;

  const isBuilder = !/^(?:query|sql)$/.test(method);
  const isList = series.longestList > 1 || condition.operator === 'IN';
  const isCut = lookup.hasLimit || lookup.hasOffset;
  const { lock } = conditions;
  if (
    (lock && (isCut || chain)) ||
    (lookup.isAggregate && (series.longestList > 1 || isCut || lookup.isOrdered))
  )
    return undefined;
  const all = (chain?.sql ?? ':...ids').replace(':...ids', isBuilder ? '$&' : '$${placeholders}');
  const start = `Read all the rows before the loop: change the condition on ${key} to \`${key} IN (${all})\``;
  const entity = database.entityOfTable(
    conditions.tables.get(condition.column.qualifier ?? '')?.name ?? reading.table ?? '',
  );
  const column = entity?.findColumnWithDatabaseName(condition.column.name);
  const [value] = condition.values;
  const isExact = typeof value === 'string' ? !INEXACT.test(value) : Number.isInteger(value);
  if (column ? !isComparable(column) : !isExact) return undefined;
  const notes = [caseNote(loop, column)];

  if (method === 'getCount') {
    const count = shape && countOf(shape);
    if (!count) return undefined;
    const [calls, pick] = grouped(key, count, method);
    return { fetch: `${start}, and end it with \`${calls}.getRawMany()\`.`, pick, notes };
  }
  let change: Change;
  if (GIVES_ENTITIES.test(method)) {
    if (!shape || !own || own.isVirtual || own.transformer || (isCut && shape.joinsToMany))
      return undefined;
    if (multiplies(shape) || isUnbounded(loop, [own])) return undefined;
    change = forEntities(shape, own);
  } else if (lookup.selectsFunction && !lookup.isAggregate) return undefined;
  else change = forRawRows(key, isBuilder, lookup);

  const steps = [
    start,
    change.added,
    isCut && 'drop its limit and offset',
    lock && !lookup.isOrdered && `add \`${isBuilder ? `.orderBy('${key}')` : `ORDER BY ${key}`}\``,
    isBuilder && `end it with \`.get${GIVES_ENTITIES.test(method) ? '' : 'Raw'}Many()\``,
  ];
  const test = `(row) => ${matches(change.property, '==', isList)}`;
  const slice = sliceOf(lookup);
  const first = lookup.hasOffset ? `rows.filter(${test})[offset]` : `rows.find(${test})`;
  return {
    fetch: `${steps.filter(Boolean).join(', ')}.`,
    pick: method.includes('One')
      ? first + (method === 'getRawOne' ? '' : ' ?? null')
      : `rows.filter(${test})${slice}`,
    notes: [methodNote(method), isCut && LIMIT_NOTE, lookup.isAggregate && EMPTY_NOTE, ...notes],
  };
}
