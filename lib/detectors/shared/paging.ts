// How a builder can get a page of entities. With a join, `take()` first reads the keys by a
// `SELECT DISTINCT` of the selected key and order columns, and then the rows of those keys.
import type { ReadRecord } from '../../records/read';
import type { OrderTerm } from '../../records/read-shape';
import { readConditions } from '../../sql/conditions';
import { code } from './code';
import {
  isSelected,
  addSelect,
  alsoSelected,
  missingForTake,
  orderArguments,
  tieBreakers,
  type Field,
} from './read-changes';

/** Where the SQL of `pageByRank` runs as it is. */
const RANKS = new Set(['postgresql', 'cockroachdb', 'mysql', 'mariadb', 'sqlite']);
/** Anything but names and brackets could be a value, or end the string that it is pasted into. */
const MAY_HOLD_VALUE = /[^\w.(), ]|\b(?:\d|true\b|false\b)/i;

export const NO_PAGING = 'No ready change pages this query and is sure to keep its result.';

/** Whether `take()` gives a whole page of whole entities, once `readyForTake` is applied. */
export function canTake({ shape, statement: { sql, parameters, database } }: ReadRecord): boolean {
  const { root, order } = shape;
  if (shape.isGrouped) return false;
  return (
    !shape.hasJoins ||
    (root.entity.primaryColumns.length > 0 &&
      !shape.selectsTwice &&
      !order.some(({ variesByRow }) => variesByRow) &&
      !readConditions(sql, parameters, database.system).isRandom)
  );
}

/** The term's SQL, with a variable in its place if it cannot be shown. */
function sqlOf({ source, column, selection, text }: OrderTerm, index: number): string {
  if (source && column) return `${source.alias}.${column.propertyPath}`;
  return MAY_HOLD_VALUE.test(selection ?? text) ? `' + sql${index + 1} + '` : (selection ?? text);
}

/** Says what the variables of `sqlOf` stand for. */
function legendOf(piece: string): string {
  return [...piece.matchAll(/' \+ sql(\d+) \+ '/g)]
    .map(([, place]) => ` sql${place} is the SQL of term ${place} of your order.`)
    .join('');
}

/** The sentence that gives a builder an order which `take()` accepts. Empty if it has one. */
function orderForTake(read: ReadRecord, breaksTies: boolean, added: readonly Field[]): string {
  const { order, hasJoins } = read.shape;
  const ties = breaksTies ? tieBreakers(read.shape) : [];
  let selects = '';
  const texts = [...order, ...ties].map((term, index) => {
    const { source, column, selection, text } = term;
    if (selection && !MAY_HOLD_VALUE.test(text)) return text;
    const isAdded = added.some((field) => field.source === source && field.column === column);
    if (source && column && (!hasJoins || isAdded || isSelected(source, column)))
      return sqlOf(term, index);
    // In brackets, so that a column does not become a property of the entity.
    selects += `.addSelect('(${sqlOf(term, index)})', 'sort${index + 1}')`;
    return `sort${index + 1}`;
  });
  const calls = [...order, ...ties].map((term, index) => orderArguments(texts[index] ?? '', term));
  const isAccepted = !hasJoins || order.every(({ text }, index) => text === texts[index]);
  if (isAccepted && ties.length === 0) return '';
  // Any order of the builder's own would replace the entity's.
  if (isAccepted && read.orderedBy !== 'entity') {
    const more = calls.slice(order.length).map((call) => `.addOrderBy${call}`);
    return ` Add ${code(more.join(''))}, so that no row is on two pages.`;
  }
  const piece = `${selects}.orderBy${calls.join('.addOrderBy')}`;
  return ` Write the order as ${code(piece)}, for take() to keep it.${legendOf(piece)}`;
}

/** The sentences that say what else a builder needs for `take()`. */
export function readyForTake(read: ReadRecord, breaksTies: boolean): string {
  const { root, joins, hasJoins } = read.shape;
  const added = hasJoins ? missingForTake(joins, root) : [];
  const keys = added.length > 0 ? ` take() needs the keys: add ${code(addSelect(added))}.` : '';
  return keys + alsoSelected(added) + orderForTake(read, breaksTies, added);
}

/** The sentences that page a builder which `take()` cannot, by the first joined row of each entity. */
export function pageByRank(read: ReadRecord, limit: string, offset = 'offset ?? 0'): string {
  const { shape, statement, call } = read;
  const { root, order } = shape;
  const { system } = statement.database;
  const keys = root.entity.primaryColumns.map(
    ({ propertyPath }) => `${root.alias}.${propertyPath}`,
  );
  if (shape.isGrouped || shape.lock || keys.length === 0 || !RANKS.has(system)) return NO_PAGING;

  const terms = [...order, ...tieBreakers(shape)].map(
    (term, index) =>
      `${sqlOf(term, index)} ${term.direction}${term.nulls ? ` NULLS ${term.nulls}` : ''}`,
  );
  const names = keys.map((_, index) => `key${index + 1}`);
  const selects = keys.map((key, index) => `.addSelect('${key}', '${names[index]}')`);
  const on = keys.map((key, index) => `page.${names[index]} = ${key}`);
  const counts = call.method.includes('AndCount');
  const piece =
    (counts ? 'const count = await query.getCount(); ' : '') +
    `const ranked = query.clone().select('ROW_NUMBER() OVER (ORDER BY ${terms.join(', ')})', 'place')${selects.join('')}.orderBy(); ` +
    `query.innerJoin((page) => page.select('${names.join(', ')}').from('(' + ranked.getQuery() + ')', 'ranked')` +
    `.groupBy('${names.join(', ')}').orderBy('MIN(place)').limit(${limit}).offset(${offset}), 'page', '${on.join(' AND ')}');`;
  return (
    `Leave all paging off the builder (here called query), since take() cannot page it as it stands, ` +
    `and join it to a page of keys before it runs: ${code(piece)}${legendOf(piece)}` +
    (counts ? ' Then call getMany(), as getManyAndCount() would count only the page.' : '') +
    (system === 'mysql' ? ' This needs MySQL 8.' : '')
  );
}
