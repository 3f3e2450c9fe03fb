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
} from '../../digest/wording';
import { sourceLines } from './source-lines';
import { andMore, clip, columns, fixLines, paint, plain, WIDTH, wrap, wrapProse } from './terminal';

const INDENT = 4;

function headline(digest: Digest): string[] {
  const { skippedLines, droppedLines, onlySlow } = digest;
  const dropped = `The logger dropped ${plural(droppedLines, 'line')}, so these figures are too low.`;
  const skipped = skippedLines > 0 ? ` Skipped ${plural(skippedLines, 'other line')}.` : '';
  return [
    ...wrap(`${sizeOf(digest)}.${skipped}`).map(paint.bold),
    ...(droppedLines > 0 ? wrap(dropped).map(paint.yellow) : []),
    ...(onlySlow ? wrapProse(ONLY_SLOW).map(paint.yellow) : []),
  ];
}

function labelOf({ key, callers }: Group): string {
  if (callers === undefined) return key;
  return callers.length > 1 ? `${callers[0]} +${callers.length - 1}` : (callers[0] ?? '');
}

function groupLines({ by, groups, routes, totalMs, omittedGroups }: Digest): string[] {
  const hasErrors = groups.some(({ errors }) => errors > 0);
  const hasWaits = groups.some(({ poolWaitMs }) => poolWaitMs > totalMs / 100);
  const perRequest = (key: string): string => {
    const route = routes.find((each) => each.key === key);
    return route?.requests ? figure(route.statements / route.requests) : '';
  };
  const shown: (false | [string, (group: Group) => string])[] = [
    ['share', (group) => percent(group.totalMs, totalMs)],
    ['total', (group) => duration(group.totalMs)],
    ['count', (group) => figure(group.count)],
    by === 'route' && ['/request', (group) => perRequest(group.key)],
    ['p95', (group) => duration(group.p95Ms)],
    ['rows', (group) => figure(group.rows)],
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
  const { message, caller, occurrences, routes, sql, hint } = finding;
  const cost = costOf(finding)?.concat(', ') ?? '';
  const facts = [...routes, ...detailsOf(finding)].join('; ');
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

export function digestText(digest: Digest, top: number): string {
  const { groups, findings } = digest;
  const omitted = findings.length - top;
  return [
    ...headline(digest),
    ...(groups.length > 0 ? ['', ...groupLines(digest)] : []),
    '',
    paint.bold(
      findings.length > 0
        ? `${plural(findings.length, 'finding')}, the costliest first`
        : 'No findings.',
    ),
    ...findings.slice(0, top).flatMap(findingLines),
    ...(omitted > 0 ? ['', paint.dim(andMore(omitted))] : []),
  ].join('\n');
}
