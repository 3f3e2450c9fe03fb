import { groupBy } from '../runtime/group-by';
import type { Finding } from './digest';
import { fileOf } from './test-code';

export interface Pair<Item> {
  readonly before: Item;
  readonly after: Item;
}

export interface Matched<Item> {
  readonly both: Pair<Item>[];
  readonly added: Item[];
  readonly gone: Item[];
}

/** Pairs items off by the first key that two share. */
export function match<Item>(
  before: readonly Item[],
  after: readonly Item[],
  ...keys: ((item: Item) => string | undefined)[]
): Matched<Item> {
  const gone = new Set(before);
  const both: Pair<Item>[] = [];
  let added = [...after];
  for (const keyOf of keys) {
    const byKey = groupBy(gone, keyOf);
    added = added.filter((item) => {
      const partner = byKey.get(keyOf(item))?.pop();
      if (partner && gone.delete(partner)) both.push({ before: partner, after: item });
      return !partner;
    });
  }
  return { both, added, gone: [...gone] };
}

/** Stands for the id of an older release's finding: what stays when lines move or a column is added. */
function placeOf({ kind, subject, caller = '', sql = '' }: Finding): string {
  const about = sql.split(' FROM ').slice(1).at(-1) ?? subject;
  // A schema's name and the length of a list of placeholders can differ from run to run.
  const plain = about.replace(/(?<![\w$-])["`]?[\w$-]+["`]?\.|[$@:]\d+|[?,\s]/g, '');
  return `${kind} ${fileOf(caller)} ${plain}`;
}

/** One line's SQL can vary with its data, as an INSERT's columns do. */
function onePerLine(findings: readonly Finding[]): Finding[] {
  const lines = groupBy(findings, (finding) => `${placeOf(finding)} ${finding.caller}`);
  return Array.from(lines.values(), ([first]) => first);
}

export function pairFindings(
  before: readonly Finding[],
  after: readonly Finding[],
): Matched<Finding> {
  if ([...before, ...after].every(({ id }) => id !== undefined)) {
    // Two like mistakes in one function share an id, so one more of them is new.
    const { both, added, gone } = match(before, after, ({ id }) => id);
    const places = ({ otherCallers = [] }: Finding): number => otherCallers.length;
    const spread = both.filter((pair) => places(pair.after) > places(pair.before));
    return { both, added: [...added, ...spread.map((pair) => pair.after)], gone };
  }
  const onRoutes = (finding: Finding): string => `${placeOf(finding)} ${finding.routes.join()}`;
  return match(onePerLine(before), onePerLine(after), onRoutes, placeOf);
}
