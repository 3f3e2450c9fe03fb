import type { Digest, Finding, Group } from '../../digest/digest';
import {
  briefSql,
  costOf,
  createIndexOf,
  detailsOf,
  duration,
  figure,
  ONLY_SLOW,
  percent,
  plural,
  sizeOf,
  sqlOf,
  timeOf,
} from '../../digest/wording';
import { isWrongResult } from '../../records/finding-kinds';
import { sourceLines } from './source-lines';
import {
  andMore,
  clip,
  columns,
  fixLines,
  paint,
  plain,
  WIDTH,
  withoutCommands,
  wrap,
  wrapProse,
} from './terminal';

const INDENT = 4;
const UNKNOWN = '?';

function headline(digest: Digest): string[] {
  const { skippedLines, droppedLines, onlySlow, lacksFindings, untimed } = digest;
  const dropped = `The logger dropped ${plural(droppedLines, 'line')}, so these figures are too low.`;
  const skipped = skippedLines > 0 ? ` Skipped ${plural(skippedLines, 'other line')}.` : '';
  return [
    ...wrap(`${sizeOf(digest)}.${skipped}`).map(paint.bold),
    ...(droppedLines > 0 ? wrap(dropped).map(paint.yellow) : []),
    ...(untimed
      ? [paint.yellow(`durationMs is missing or not a number in ${plural(untimed, 'statement')}.`)]
      : []),
    ...(lacksFindings ? [paint.yellow('The log has more findings than a digest keeps.')] : []),
    ...(onlySlow ? wrapProse(ONLY_SLOW).map(paint.yellow) : []),
  ];
}

function labelOf({ key, callers }: Group): string {
  if (callers === undefined) return key;
  return callers.length > 1 ? `${callers[0]} +${callers.length - 1}` : (callers[0] ?? '');
}

/** A statement takes some time, so a group that has none lacks it on its lines. */
const ifTimed =
  (cell: (group: Group) => string) =>
  (group: Group): string =>
    group.totalMs > 0 ? cell(group) : UNKNOWN;

function groupLines(digest: Digest, top: number): string[] {
  const { by, routes, totalMs, onlySlow } = digest;
  const groups = digest.groups.slice(0, top);
  const omittedGroups = digest.omittedGroups + digest.groups.length - groups.length;
  const hasErrors = groups.some(({ errors }) => errors > 0);
  const hasWaits = groups.some(({ poolWaitMs }) => poolWaitMs > totalMs / 100);
  const perRequest = (key: string): string => {
    if (onlySlow) return UNKNOWN;
    const route = routes.find((each) => each.key === key);
    return route?.requests ? figure(route.statements / route.requests) : '';
  };
  const shown: (false | [string, (group: Group) => string])[] = [
    ['share', ifTimed((group) => percent(group.totalMs, totalMs))],
    ['total', ifTimed(timeOf)],
    ['count', (group) => figure(group.count)],
    by === 'route' && ['/request', (group) => perRequest(group.key)],
    ['p95', ifTimed((group) => duration(group.p95Ms))],
    ['rows', (group) => (group.rows > 0 || group.totalMs > 0 ? figure(group.rows) : UNKNOWN)],
    hasErrors && ['errors', (group) => (group.errors > 0 ? figure(group.errors) : '')],
    hasWaits && ['pool wait', (group) => duration(group.poolWaitMs)],
  ];
  const cells = shown.filter((column) => column !== false);
  const [head = '', ...rows] = columns([
    cells.map(([title]) => title),
    ...groups.map((group) => cells.map(([, cell]) => cell(group))),
  ]);
  const room = WIDTH - head.length - 2;
  const lines = groups.flatMap((group, index) => {
    const label = labelOf(group);
    // A path that is cut cannot be clicked, so a long one gets a line of its own.
    const fits = clip(label, room) === plain(label);
    return [
      fits ? `${rows[index]}  ${plain(label)}`.trimEnd() : `${rows[index]}`.trimEnd(),
      ...(fits ? [] : wrap(label, INDENT, 2)),
      ...(by === 'query' ? wrap(sqlOf(group), INDENT, 2).map(paint.cyan) : []),
    ];
  });
  const rest = omittedGroups > 0 ? [paint.dim(andMore(omittedGroups))] : [];
  return [paint.dim(`${head}  ${by === 'query' ? 'caller, query' : by}`), ...lines, ...rest];
}

function findingLines(finding: Finding): string[] {
  const { id, message, caller, occurrences, routes, sql, hint } = finding;
  const cost = costOf(finding)?.concat(', ') ?? '';
  const facts = [...(id ? [`id: ${id}`] : []), ...routes, ...detailsOf(finding)].join('; ');
  return [
    '',
    ...wrap(
      `${message}${caller ? ` at ${caller}` : ''} (${cost}${plural(occurrences, 'time')})`,
    ).map(paint.yellow),
    ...(facts ? wrap(facts, INDENT, 4).map(paint.dim) : []),
    ...(sql ? wrap(briefSql(sql), INDENT, 2).map(paint.cyan) : []),
    ...sourceLines(caller, INDENT),
    ...fixLines(hint, createIndexOf(finding), INDENT),
  ];
}

function findingList(findings: readonly Finding[], heading: string, top: number): string[] {
  if (findings.length === 0) return [];
  const omitted = findings.length - top;
  return [
    '',
    paint.bold(`${plural(findings.length, 'finding')}${heading}`),
    ...findings.slice(0, top).flatMap(findingLines),
    ...(omitted > 0 ? ['', paint.dim(andMore(omitted))] : []),
  ];
}

/** Shows `top` groups, and as many of each list of findings. */
export function digestText(digest: Digest, top: number): string {
  const { groups, findings } = digest;
  const own = findings.filter(({ inTestCode }) => !inTestCode);
  const wrong = own.filter(({ kind }) => isWrongResult(kind));
  const slow = own.filter(({ kind }) => !isWrongResult(kind));
  const inTests = findings.filter(({ inTestCode }) => inTestCode);
  const none = `No findings${inTests.length > 0 ? ' in the application' : ''}.`;
  return withoutCommands(
    [
      ...headline(digest),
      ...(groups.length > 0 ? ['', ...groupLines(digest, top)] : []),
      ...(own.length === 0 ? ['', paint.bold(none)] : []),
      ...findingList(wrong, ' of wrong results or lost data', top),
      ...findingList(slow, `${wrong.length > 0 ? ' of lost time' : ''}, the costliest first`, top),
      ...findingList(inTests, ' in tests, fixtures and seeds', top),
    ].join('\n'),
  );
}
