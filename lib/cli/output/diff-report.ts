import { loopOf, meanMs, type Comparison, type Pair } from '../../digest/compare';
import type { Digest, Finding, Group, Route, SourceFile } from '../../digest/digest';
import { NONE } from '../../digest/digest';
import {
  briefSql,
  createIndexOf,
  duration,
  figure,
  plural,
  sizeOf,
  sqlOf,
  timeOf,
} from '../../digest/wording';

/** One change. `facts` is ours, and the rest comes from a log. */
export interface Change {
  readonly title: string;
  readonly facts: string;
  readonly sql?: string | undefined;
  readonly hint?: string;
  readonly createIndex?: string | undefined;
  readonly finding?: Finding;
}

export interface Section {
  readonly heading: string;
  readonly fails: boolean;
  /** Whether it lists findings that are new or have grown. */
  readonly isNew: boolean;
  readonly changes: readonly Change[];
  readonly omitted: number;
}

/** What `diff` says, before it is set as text or as Markdown. */
export interface DiffReport {
  readonly verdict: string;
  readonly isWorse: boolean;
  /** 1 if it is worse, and otherwise 2 if the two runs cannot show that. */
  readonly exitCode: 0 | 1 | 2;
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

const heavierFile = ({ before, after }: Pair<SourceFile>): Change => ({
  title: after.key,
  facts: `${figure(before.statements)} → ${plural(after.statements, 'statement')}`,
});

function finding(found: Finding): Change {
  const { message, subject, caller, otherCallers = [], routes, occurrences, sql } = found;
  // A baseline has no SQL, line numbers or counts to know it by.
  const callers = new Set([caller, ...otherCallers]);
  return {
    title: [
      message,
      !sql && subject && `(${subject})`,
      caller && `at ${[...callers].join(', ')}`,
      routes.length > 0 && `in ${routes.join(', ')}`,
    ]
      .filter(Boolean)
      .join(' '),
    facts: occurrences > 0 ? plural(occurrences, 'time') : 'in the baseline',
    sql: sql && briefSql(sql),
    finding: found,
  };
}

const findingWithFix = (found: Finding): Change => ({
  ...finding(found),
  hint: found.hint,
  createIndex: createIndexOf(found),
});

const grownFinding = ({ before, after }: Pair<Finding>): Change => ({
  ...findingWithFix(after),
  facts: `${figure(loopOf(before))} → ${plural(loopOf(after), 'call')} in one loop`,
});

const query = (group: Group): Change => ({
  title: group.callers?.[0] ?? group.key,
  facts: plural(group.count, 'run') + (group.totalMs > 0 ? `, ${timeOf(group)}` : ''),
  sql: sqlOf(group),
});

const slowerQuery = ({ before, after }: Pair<Group>): Change => ({
  ...query(after),
  facts: `${duration(meanMs(before))} → ${duration(meanMs(after))} on average`,
});

function size(name: string, digest: Digest): string {
  const { statements, requests, skippedLines, findings } = digest;
  if (digest.baseline)
    return `${name}: a baseline of ${plural(requests, 'request')} and ${plural(findings.length, 'finding')}.`;
  if (digest.onlySlow) return `${name}: ${sizeOf(digest).replace('The', 'the')}.`;
  const skipped = skippedLines > 0 ? `; skipped ${plural(skippedLines, 'other line')}` : '';
  return `${name}: ${plural(statements, 'statement')}, ${timeOf(digest)}, ${plural(requests, 'request')}${skipped}.`;
}

function notesOn({ before, after, cannotTell }: Comparison): string[] {
  const notes = [size('Before', before), size('After', after)];
  const keys = new Set(before.routes.map(({ key }) => key));
  if (cannotTell) notes.push(cannotTell);
  else if (!after.routes.some(({ key }) => key !== NONE && keys.has(key))) {
    notes.push('The two runs have no route in common, so statements per request are not compared.');
  }
  return notes;
}

function verdictOn(comparison: Comparison): string {
  const { isWorse, cannotTell, heavierRoutes, heavierFiles, newFindings, grownFindings } =
    comparison;
  if (!isWorse) return cannotTell ? 'Cannot tell' : 'No worse';
  const reasons = [
    heavierRoutes.length > 0 &&
      `${plural(heavierRoutes.length, 'route runs', 'routes run')} more statements`,
    heavierFiles.length > 0 &&
      `${plural(heavierFiles.length, 'file runs', 'files run')} more statements outside requests`,
    newFindings.length > 0 && plural(newFindings.length, 'new finding'),
    grownFindings.length > 0 &&
      `${plural(grownFindings.length, 'finding has', 'findings have')} grown`,
  ];
  return `Worse: ${reasons.filter(Boolean).join(', and ')}`;
}

export function diffReport(comparison: Comparison, top: number): DiffReport {
  const { isWorse, cannotTell } = comparison;
  const section = (
    heading: string,
    changes: Change[],
    { fails = false, isNew = false } = {},
  ): Section => ({
    heading,
    fails,
    isNew,
    changes: changes.slice(0, top),
    omitted: Math.max(0, changes.length - top),
  });
  const [fails, isNew] = [true, true];
  // A baseline holds none of them, so it cannot tell which are new.
  const timedHeading = `${comparison.before.baseline ? 'Findings' : 'New findings'} that depend on time`;
  return {
    isWorse,
    exitCode: isWorse ? 1 : cannotTell ? 2 : 0,
    verdict: verdictOn(comparison),
    notes: notesOn(comparison),
    sections: [
      section('Routes with more statements', comparison.heavierRoutes.map(changedRoute), { fails }),
      section('More statements outside requests', comparison.heavierFiles.map(heavierFile), {
        fails,
      }),
      section('New findings', comparison.newFindings.map(findingWithFix), { fails, isNew }),
      section('Findings that have grown', comparison.grownFindings.map(grownFinding), {
        fails,
        isNew,
      }),
      section(
        'Findings of kinds that the older release did not look for',
        comparison.newKindFindings.map(findingWithFix),
        { isNew },
      ),
      section(timedHeading, comparison.newTimedFindings.map(findingWithFix), {
        isNew,
      }),
      section('Findings in tests, fixtures and seeds', comparison.testFindings.map(finding), {
        isNew,
      }),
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
