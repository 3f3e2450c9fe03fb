import { groupBy } from '../runtime/group-by';
import { OTHER } from '../runtime/other';
import { NONE, type Digest, type Finding, type Group, type Route } from './digest';

/** A slow machine or a large table can bring these out, with no change to the code. */
const TIMED_KINDS = new Set(['idleTransaction', 'poolExhausted', 'missingIndex']);

export interface Pair<Item> {
  readonly before: Item;
  readonly after: Item;
}

export interface Comparison extends Pair<Digest> {
  readonly isWorse: boolean;
  readonly heavierRoutes: readonly Pair<Route>[];
  readonly lighterRoutes: readonly Pair<Route>[];
  readonly newRoutes: readonly Route[];
  readonly goneRoutes: readonly Route[];
  readonly newFindings: readonly Finding[];
  readonly newTimedFindings: readonly Finding[];
  readonly goneFindings: readonly Finding[];
  readonly newQueries: readonly Group[];
  readonly goneQueries: readonly Group[];
  readonly slowerQueries: readonly Pair<Group>[];
}

export const meanMs = ({ totalMs, count }: Group): number => totalMs / Math.max(1, count);

function match<Item extends { key: string }>(
  before: readonly Item[],
  after: readonly Item[],
): { both: Pair<Item>[]; added: Item[]; gone: Item[] } {
  // These two hold different things from one run to the next.
  const isNamed = ({ key }: Item): boolean => key !== OTHER && key !== NONE;
  const unmatched = new Map(before.filter(isNamed).map((item) => [item.key, item]));
  const both: Pair<Item>[] = [];
  const added: Item[] = [];
  for (const item of after.filter(isNamed)) {
    const earlier = unmatched.get(item.key);
    if (earlier) both.push({ before: earlier, after: item });
    else added.push(item);
    unmatched.delete(item.key);
  }
  return { both, added, gone: [...unmatched.values()] };
}

/** What stays when lines move, and when the entity gains a column. */
function placeOf({ kind, subject, caller = '', sql = '' }: Finding): string {
  const file = caller.replace(/:\d+$/, '').replaceAll('\\', '/');
  // Lists of placeholders differ in length from run to run.
  const source =
    sql
      .split(' FROM ')
      .slice(1)
      .at(-1)
      ?.replace(/[$?\d,\s]/g, '') ?? '';
  return `${kind} ${subject} ${file} ${source}`;
}

/** One line's SQL can vary with its data, as an INSERT's columns do. */
function onePerLine(findings: readonly Finding[]): Finding[] {
  const lines = groupBy(findings, (finding) => `${placeOf(finding)} ${finding.caller}`);
  return Array.from(lines.values(), ([first]) => first);
}

/** Pairs findings off by file and not by line. Where a file has several alike, the closest go first. */
function unpaired(findings: readonly Finding[], others: readonly Finding[]): Finding[] {
  const free = new Set(onePerLine(others));
  let left = onePerLine(findings);
  const keys: ((finding: Finding) => string)[] = [
    (finding) => `${placeOf(finding)} ${finding.routes.join()}`,
    placeOf,
  ];
  for (const keyOf of keys) {
    const byKey = groupBy(free, keyOf);
    left = left.filter((finding) => {
      const partner = byKey.get(keyOf(finding))?.pop();
      return !(partner && free.delete(partner));
    });
  }
  return left;
}

/** Routes are compared by their heaviest request: an average changes with the mix of requests. */
export function compare(before: Digest, after: Digest): Comparison {
  const routes = match(before.routes, after.routes);
  const isWhole = !before.onlySlow && !after.onlySlow;
  const queries = isWhole ? match(before.groups, after.groups) : match<Group>([], []);
  const growth = (pair: Pair<Route>): number =>
    pair.after.maxStatements - pair.before.maxStatements;
  const changed = routes.both.toSorted((a, b) => Math.abs(growth(b)) - Math.abs(growth(a)));
  const heavierRoutes = changed.filter((pair) => growth(pair) > 0);
  const added = unpaired(after.findings, before.findings);
  const newFindings = added.filter(({ kind }) => !TIMED_KINDS.has(kind));
  return {
    before,
    after,
    isWorse: heavierRoutes.length > 0 || newFindings.length > 0,
    heavierRoutes,
    lighterRoutes: changed.filter((pair) => growth(pair) < 0),
    newRoutes: isWhole ? routes.added : [],
    goneRoutes: isWhole ? routes.gone : [],
    newFindings,
    newTimedFindings: added.filter(({ kind }) => TIMED_KINDS.has(kind)),
    goneFindings: unpaired(before.findings, after.findings),
    newQueries: queries.added,
    goneQueries: queries.gone,
    slowerQueries: queries.both.filter(
      (pair) => meanMs(pair.after) >= Math.max(2 * meanMs(pair.before), meanMs(pair.before) + 5),
    ),
  };
}
