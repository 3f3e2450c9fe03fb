import { OTHER } from '../runtime/other';
import { NONE, type Digest, type Finding, type Group, type Route, type SourceFile } from './digest';
import { match, pairFindings, type Matched, type Pair } from './pair-findings';
import { BOTH_LEVELS } from './reading/levels';
import { isTestCode } from './test-code';

export type { Pair };

export interface Comparison extends Pair<Digest> {
  readonly isWorse: boolean;
  /** Why `after` may be worse in a way that the two do not show. */
  readonly cannotTell: string | undefined;
  readonly heavierRoutes: readonly Pair<Route>[];
  /** Those that run far more statements outside any request or job. */
  readonly heavierFiles: readonly Pair<SourceFile>[];
  readonly newFindings: readonly Finding[];
  /** Known ones whose loop is far longer. */
  readonly grownFindings: readonly Pair<Finding>[];
  // The rest fail nothing.
  readonly lighterRoutes: readonly Pair<Route>[];
  readonly newRoutes: readonly Route[];
  readonly goneRoutes: readonly Route[];
  /** Of kinds that the release which wrote `before` did not look for. */
  readonly newKindFindings: readonly Finding[];
  readonly newTimedFindings: readonly Finding[];
  /** New ones whose caller is a test, a fixture or a seed. */
  readonly testFindings: readonly Finding[];
  readonly goneFindings: readonly Finding[];
  readonly newQueries: readonly Group[];
  readonly goneQueries: readonly Group[];
  readonly slowerQueries: readonly Pair<Group>[];
}

export const meanMs = ({ totalMs, count, untimed = 0 }: Group): number =>
  totalMs / Math.max(1, count - untimed);

/** The calls of its longest loop that the log shows. */
export const loopOf = ({ maxCount, details }: Finding): number =>
  maxCount ?? (Number(details.count) || 0);

/** Whether a new finding of this sort fails. */
export const canFail = ({ inTestCode, dependsOnTime }: Finding): boolean =>
  !inTestCode && !dependsOnTime;

export const isApplications = ({ callers = [] }: Group): boolean =>
  callers.length === 0 || !callers.every(isTestCode);

/** It holds what found no room, which differs from one run to the next. */
const isRest = ({ key }: { key: string }): boolean => key === OTHER || key.endsWith(` ${OTHER}`);

function matchByKey<Item extends { key: string }>(
  before: readonly Item[] = [],
  after: readonly Item[] = [],
): Matched<Item> {
  const isNamed = (item: Item): boolean => !isRest(item) && item.key !== NONE;
  return match(before.filter(isNamed), after.filter(isNamed), ({ key }) => key);
}

function gapIn(name: string, digest: Digest): string | undefined {
  if (digest.onlySlow)
    return `The ${name} log has only the slow and failed statements, so queries and routes are not compared. ${BOTH_LEVELS}`;
  if (digest.droppedLines > 0)
    return `The logger dropped lines of the ${name} log. Write the log to a file.`;
  if (digest.routes.some(isRest))
    return `The ${name} log has more routes or jobs than its totals keep apart, so some are not compared. Log with \`level: 'info'\` and without \`queryTotals\`.`;
  if (digest.lacksFindings) return `The ${name} log has more findings than a digest keeps.`;
  return undefined;
}

/**
 * How many more statements a route's heaviest request runs, or fewer if negative. A value that is
 * loaded once goes to whichever request comes first, so what only changed places does not count.
 *
 * @param steady The queries that ran equally often in both runs.
 */
function growthOf({ before, after }: Pair<Route>, steady: ReadonlySet<string>): number {
  const steadyRuns = ({ queries = {} }: Route): number =>
    Object.entries(queries).reduce((sum, [query, runs]) => sum + (steady.has(query) ? runs : 0), 0);
  const arrived = before.queries && after.queries ? steadyRuns(after) - steadyRuns(before) : 0;
  const gainOfEach = (after.statements - before.statements - arrived) / after.requests;
  // Such a value can hide one more statement in every request.
  if (arrived !== 0 && before.requests === after.requests && gainOfEach >= 1) return gainOfEach;
  const growth = after.maxStatements - before.maxStatements;
  if (before.requests === after.requests && before.statements === after.statements) return 0;
  const [less, more] =
    growth > 0 ? [before.queries, after.queries] : [after.queries, before.queries];
  if (!less || !more) return growth;
  const moved = Object.entries(more)
    .filter(([query]) => steady.has(query))
    .reduce((sum, [query, count]) => sum + Math.max(0, count - (less[query] ?? 0)), 0);
  return Math.abs(growth) > moved ? growth : 0;
}

/** Where repeats were held back, one of up to ten times the length may have had no line. */
function hasGrown({ before, after }: Pair<Finding>): boolean {
  const factor = before.maxCount === undefined ? 10 : 2;
  return canFail(after) && loopOf(before) > 0 && loopOf(after) >= factor * loopOf(before);
}

/** Without requests to count by, one more test adds statements too. So it takes a leap. */
const hasLeapt = ({ before, after }: Pair<SourceFile>): boolean =>
  after.statements >= Math.max(2 * before.statements, before.statements + 10);

/** A baseline has no times. */
const isSlower = ({ before, after }: Pair<Group>): boolean =>
  before.totalMs > 0 && meanMs(after) >= Math.max(2 * meanMs(before), meanMs(before) + 5);

/** Releases before 0.3.0 know only these kinds, and count no statement after the response for its route. */
const OLDER_KINDS = new Set([
  ...['nPlusOne', 'writeLoop', 'joinExplosion', 'limitedJoin', 'unboundedRead'],
  ...['droppedCondition', 'escapedTransaction', 'idleTransaction', 'poolExhausted', 'missingIndex'],
]);

const isOlder = ({ lacksIds, outsideRequests }: Digest): boolean => lacksIds ?? !outsideRequests;

const untilResponse = (route: Route): Route => ({
  ...route,
  maxStatements: route.maxUntilResponse ?? route.maxStatements,
});

/** Routes are compared by their heaviest request: an average changes with the mix of requests. */
export function compare(before: Digest, after: Digest): Comparison {
  const isWhole = !before.onlySlow && !after.onlySlow;
  const whole = <Item extends { key: string }>(
    itemsOf: (digest: Digest) => readonly Item[] | undefined,
  ): Matched<Item> => (isWhole ? matchByKey(itemsOf(before), itemsOf(after)) : matchByKey());
  const isUpgrade = isOlder(before) && !isOlder(after);
  const isOfNewKind = ({ kind }: Finding): boolean => isUpgrade && !OLDER_KINDS.has(kind);
  const routes = whole(({ routes }) => (isUpgrade ? routes.map(untilResponse) : routes));
  const queries = whole(({ groups }) => groups.filter(isApplications));
  const findings = pairFindings(before.findings, after.findings);

  const steady = new Set(
    queries.both
      .filter((pair) => pair.before.count === pair.after.count)
      .map((pair) => pair.after.key),
  );
  const changed = routes.both
    .map((pair) => ({ ...pair, growth: growthOf(pair, steady) }))
    .sort((a, b) => Math.abs(b.growth) - Math.abs(a.growth));
  const failing = {
    heavierRoutes: changed.filter(({ growth }) => growth > 0),
    heavierFiles: whole((digest) => digest.outsideRequests).both.filter(hasLeapt),
    newFindings: findings.added.filter((each) => canFail(each) && !isOfNewKind(each)),
    grownFindings: findings.both.filter(hasGrown),
  };
  const lostRequests = before.requests > 0 && after.requests === 0;
  return {
    before,
    after,
    ...failing,
    isWorse: Object.values(failing).some(({ length }) => length > 0),
    cannotTell:
      gapIn('second', after) ??
      gapIn('first', before) ??
      (lostRequests ? 'The first run has requests or jobs, and the second has none.' : undefined),
    lighterRoutes: changed.filter(({ growth }) => growth < 0),
    newRoutes: routes.added,
    goneRoutes: routes.gone,
    newKindFindings: findings.added.filter((each) => canFail(each) && isOfNewKind(each)),
    newTimedFindings: findings.added.filter((each) => each.dependsOnTime && !each.inTestCode),
    testFindings: findings.added.filter(({ inTestCode }) => inTestCode),
    // One that depends on time may be back in the next run.
    goneFindings: findings.gone.filter(({ dependsOnTime }) => !dependsOnTime),
    newQueries: queries.added,
    goneQueries: queries.gone,
    slowerQueries: queries.both.filter(isSlower),
  };
}
