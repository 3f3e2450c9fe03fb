import { meanMs, type Comparison, type Pair } from '../../digest/compare';
import { NONE, type Digest, type Finding, type Group, type Route } from '../../digest/digest';
import { BOTH_LEVELS } from '../../digest/reading/levels';
import { briefSql, createIndexOf, duration, figure, plural, sqlOf } from '../../digest/wording';

/** One change. `facts` is ours, and the rest comes from a log. */
export interface Change {
  readonly title: string;
  readonly facts: string;
  readonly sql?: string | undefined;
  readonly hint?: string;
  readonly createIndex?: string | undefined;
}

export interface Section {
  readonly heading: string;
  readonly fails: boolean;
  readonly changes: readonly Change[];
  readonly omitted: number;
}

/** What `diff` says, before it is set as text or as Markdown. */
export interface DiffReport {
  readonly verdict: string;
  readonly isWorse: boolean;
  readonly notes: readonly string[];
  readonly sections: readonly Section[];
}

const average = ({ statements, requests }: Route): string =>
  figure(statements / Math.max(1, requests));

const changedRoute = ({ before, after }: Pair<Route>): Change => ({
  title: after.key,
  facts: `${figure(before.maxStatements)} → ${plural(after.maxStatements, 'statement')} per request at most; ${average(before)} → ${average(after)} on average`,
});

const route = ({ key, maxStatements }: Route): Change => ({
  title: key,
  facts: `${plural(maxStatements, 'statement')} per request at most`,
});

const finding = ({ message, caller, routes, occurrences, sql }: Finding): Change => ({
  title: [message, caller && `at ${caller}`, routes.length > 0 && `in ${routes.join(', ')}`]
    .filter(Boolean)
    .join(' '),
  facts: plural(occurrences, 'time'),
  sql: sql && briefSql(sql),
});

const findingWithFix = (found: Finding): Change => ({
  ...finding(found),
  hint: found.hint,
  createIndex: createIndexOf(found),
});

const query = (group: Group): Change => ({
  title: group.callers?.[0] ?? group.key,
  facts: `${plural(group.count, 'run')}, ${duration(group.totalMs)}`,
  sql: sqlOf(group),
});

const slowerQuery = ({ before, after }: Pair<Group>): Change => ({
  ...query(after),
  facts: `${duration(meanMs(before))} → ${duration(meanMs(after))} on average`,
});

function size(name: string, { statements, requests, totalMs, skippedLines }: Digest): string {
  const skipped = skippedLines > 0 ? `; skipped ${plural(skippedLines, 'other line')}` : '';
  return `${name}: ${plural(statements, 'statement')}, ${duration(totalMs)}, ${plural(requests, 'request')}${skipped}.`;
}

function notesOn({ before, after }: Comparison): string[] {
  const notes = [size('Before', before), size('After', after)];
  const keys = new Set(before.routes.map(({ key }) => key));
  if (before.onlySlow || after.onlySlow) {
    notes.push(
      `${before.onlySlow ? 'The first' : 'The second'} log has only the slow and failed statements, so queries and routes are not compared. ${BOTH_LEVELS}`,
    );
  } else if (!after.routes.some(({ key }) => key !== NONE && keys.has(key))) {
    notes.push('The two runs have no route in common, so statements per request are not compared.');
  }
  return notes;
}

export function diffReport(comparison: Comparison, top: number): DiffReport {
  const { isWorse, heavierRoutes, newFindings } = comparison;
  const section = (heading: string, changes: Change[], fails = false): Section => ({
    heading,
    fails,
    changes: changes.slice(0, top),
    omitted: Math.max(0, changes.length - top),
  });
  const reasons = [
    heavierRoutes.length > 0 &&
      `${plural(heavierRoutes.length, 'route runs', 'routes run')} more statements`,
    newFindings.length > 0 && plural(newFindings.length, 'new finding'),
  ];
  return {
    isWorse,
    verdict: isWorse ? `Worse: ${reasons.filter(Boolean).join(', and ')}` : 'No worse',
    notes: notesOn(comparison),
    sections: [
      section('Routes with more statements', heavierRoutes.map(changedRoute), true),
      section('New findings', newFindings.map(findingWithFix), true),
      section('New findings that depend on time', comparison.newTimedFindings.map(findingWithFix)),
      section('New queries', comparison.newQueries.map(query)),
      section('Slower queries', comparison.slowerQueries.map(slowerQuery)),
      section('New routes', comparison.newRoutes.map(route)),
      section('Routes with fewer statements', comparison.lighterRoutes.map(changedRoute)),
      section('Findings that are gone', comparison.goneFindings.map(finding)),
      section('Queries that are gone', comparison.goneQueries.map(query)),
      section('Routes that are gone', comparison.goneRoutes.map(route)),
    ].filter(({ changes }) => changes.length > 0),
  };
}
