import { escapeControls } from '../runtime/terminal-text';
import { comparable } from './comparable';
import { canFail, isApplications, loopOf } from './compare';
import type { Digest } from './digest';
import { fileOf, isTestUnit } from './test-code';
import { briefSql } from './wording';

/** Enough to know a query by. */
const MAX_SQL_LENGTH = 200;

/** Sorted, and each entry on a line of its own, so that git shows one changed line for one change. */
function list(entries: readonly object[]): string {
  const lines = entries.map((entry) => `\n    ${escapeControls(JSON.stringify(entry))}`);
  return `[${lines.sort().join()}\n  ]`;
}

/**
 * A digest to commit, with only what `diff` needs. It has no times, line numbers or names of tests,
 * and none of the findings that fail nothing, so it changes only when the application's work does.
 */
export function baselineText(whole: Digest): string {
  const digest = comparable(whole);
  const { version, by, onlySlow, droppedLines, lacksFindings, omittedGroups } = digest;
  const head = {
    version,
    baseline: true,
    by,
    omittedGroups,
    onlySlow,
    droppedLines,
    lacksFindings,
  };
  const findings = digest.findings.filter(canFail).map((finding) => {
    const { id, kind, message, caller, otherCallers, subject, maxCount } = finding;
    return {
      caller: caller && fileOf(caller),
      kind,
      id,
      message,
      subject,
      routes: finding.routes.filter((route) => !isTestUnit(route)),
      otherCallers: otherCallers?.map(fileOf),
      maxCount,
      details: maxCount === undefined && loopOf(finding) ? { count: loopOf(finding) } : undefined,
    };
  });
  const groups = digest.groups.filter(isApplications).map(({ key, count, sql = '' }) => ({
    sql: briefSql(sql).slice(0, MAX_SQL_LENGTH),
    key,
    count,
  }));
  const lists = {
    findings,
    routes: digest.routes.map((route) => ({ ...route, maxUntilResponse: undefined })),
    outsideRequests: digest.outsideRequests,
    groups,
  };
  const members = [
    JSON.stringify(head).slice(1, -1),
    ...Object.entries(lists).map(([name, entries = []]) => `"${name}": ${list(entries)}`),
  ];
  return `{\n  ${members.join(',\n  ')}\n}\n`;
}
