// The SQL that a builder has been given so far. Its `getQuery` would change it, and can throw.
import type { Builder, Clause, Condition } from './internals';

function textsIn(condition: Condition | undefined): string[] {
  if (!condition) return [];
  if (typeof condition === 'string') return [condition];
  if (!('operator' in condition)) return textsOf(condition);
  const { operator, parameters } = condition;
  return parameters ? [`${operator} ${parameters.join(' ')}`] : textsIn(condition.condition);
}

/** One text for each condition, however deep in brackets. */
export const textsOf = (clauses: readonly Clause[]): string[] =>
  clauses.flatMap(({ condition }) => textsIn(condition));

/** All that can name a parameter. */
export function partsOf({ expressionMap: map }: Builder): string[] {
  return [
    ...textsOf([...map.wheres, ...map.havings]),
    ...map.joinAttributes.map(({ condition }) => condition ?? ''),
    ...map.aliases.map(({ subQuery }) => subQuery ?? ''),
    ...map.selects.map(({ selection }) => selection),
    ...Object.keys(map.orderBys),
  ];
}

/** The parameters that the texts name, with repeats. Two colons are a cast. */
export const namesIn = (texts: readonly string[]): string[] =>
  texts.join(' ').match(/(?<=(?<!:):(?:\.\.\.)?)\w[\w.]*/g) ?? [];

export const usesOf = (name: string, texts: readonly string[]): number =>
  namesIn(texts).filter((each) => each === name).length;

/** The texts of the clauses that `AND` joins to the one at this index. */
export function joinedTo(clauses: readonly Clause[], index: number): string[] {
  let [first, last] = [index, index];
  while (first > 0 && clauses[first]?.type === 'and') first -= 1;
  while (clauses[last + 1]?.type === 'and') last += 1;
  return textsOf([...clauses.slice(first, index), ...clauses.slice(index + 1, last + 1)]);
}
