// Tells whether one condition of a read can take many keys in place of one.
import { wordSet } from './keywords';
import { Walker } from './walker';

/** A read whose rows each meet the condition `column = value` or `column IN (values)`. */
export interface Lookup {
  /** As the SQL spells it, with its qualifier. */
  readonly column: string;
  /** Whether it makes one row of all that it finds, as with `COUNT`. */
  readonly isAggregate: boolean;
  /** Whether it selects the result of another function, which may be an aggregate too. */
  readonly selectsFunction: boolean;
  readonly isOrdered: boolean;
  readonly hasLimit: boolean;
  readonly hasOffset: boolean;
}

const STRUCTURE = wordSet(`
  AND ANY CASE DISTINCT EXCEPT FETCH FOR FROM GROUP HAVING IN INTERSECT LIMIT LOCK NOT OFFSET OR
  ORDER OVER SELECT TOP UNION WHERE WITH XOR`);
const AGGREGATE = /^(?:AVG|COUNT|GROUP_CONCAT|MAX|MIN|SUM|\w+_AGG)$/;
/** With these, what a key gets depends on the rows of the other keys. */
const MIXES_ROWS = / (?:DISTINCT|EXCEPT|GROUP|HAVING|INTERSECT|OVER|SELECT|TOP|UNION) /;
const PARTS = /^ SELECT( .*? )FROM .*?WHERE( .*?)((?:ORDER|LIMIT|OFFSET|FETCH|FOR|LOCK|;) .*)?$/;
const KEY =
  /(?:^| AND)(?: \()* name(?: \. name)* (?:= key|= ANY \( key \)|IN \( key(?: , value)* \))(?: \))* (?:AND |$)/;
const WEAKENS_KEY = / (?:OR|XOR|CASE|\|) |(?:NOT|function|name) \(/;

/** A word for what the token is, unless it gives the read its structure. */
function wordOf(walker: Walker): string {
  if (walker.role === 'punctuation') return walker.symbol === '||' ? 'OR' : walker.symbol;
  if (walker.role !== 'word') return 'value';
  const word = walker.kind === 'word' && walker.previous !== '.' ? walker.text.toUpperCase() : '';
  if (STRUCTURE.has(word)) return word;
  if (walker.following !== '(') return 'name';
  return AGGREGATE.test(word) ? 'aggregate' : 'function';
}

/** Of a bracket without the key, only an aggregate or a window that is in no subquery matters. */
function closed(inside: string): string {
  if (inside.includes(' key ')) return `(${inside}) `;
  if (inside.startsWith(' SELECT ')) return '[] ';
  return `[] ${['aggregate ', 'OVER '].filter((word) => inside.includes(` ${word}`)).join('')}`;
}

/**
 * Undefined unless the read is such a lookup.
 *
 * @param start Where the first value of the condition is.
 */
export function readLookup(sql: string, system: string, start: number): Lookup | undefined {
  const walker = new Walker(sql, system);
  const outer: string[] = [];
  let outline = ' ';
  let column = '';
  for (let role = walker.step(); role !== 'end'; role = walker.step()) {
    if (role === 'comment' || role === 'sign') continue;
    const word = walker.start === start ? 'key' : wordOf(walker);
    if (word === 'name' && walker.start < start)
      column = walker.previous === '.' ? `${column}.${walker.text}` : walker.text;
    if (word === '(') {
      outer.push(outline);
      outline = ' ';
    } else if (word === ')') {
      const before = outer.pop() ?? '';
      // On SQLite, `MAX(a, b)` is no aggregate.
      if (before.endsWith(' aggregate ') && outline.includes(' , ')) return undefined;
      outline = before + closed(outline);
    } else outline += `${word} `;
  }
  const [, selected = '', where = '', rest = ''] = PARTS.exec(outline) ?? [];
  if (
    !KEY.test(where) ||
    WEAKENS_KEY.test(where) ||
    MIXES_ROWS.test(outline.slice(' SELECT'.length))
  )
    return undefined;
  return {
    column,
    isAggregate: selected.includes(' aggregate '),
    selectsFunction: selected.includes(' function '),
    isOrdered: rest.startsWith('ORDER '),
    hasLimit: /LIMIT|FETCH/.test(rest),
    hasOffset: /OFFSET|LIMIT value ,/.test(rest),
  };
}
