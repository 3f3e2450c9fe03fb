import type { Change, DiffReport, Section } from './diff-report';
import { sourceLines } from './source-lines';
import { andMore, fixLines, paint, wrap, wrapProse } from './terminal';

function changeLines({ title, facts, sql, hint, createIndex, finding }: Change): string[] {
  return [
    ...wrap(`${title}: ${facts}`, 2),
    ...(sql ? wrap(sql, 4, 2).map(paint.cyan) : []),
    ...(hint && finding ? sourceLines(finding.caller, 4) : []),
    ...(hint ? fixLines(hint, createIndex, 4) : []),
  ];
}

function sectionLines({ heading, fails, changes, omitted }: Section): string[] {
  return [
    '',
    paint.bold(fails ? paint.red(heading) : heading),
    ...changes.flatMap(changeLines),
    ...(omitted > 0 ? [paint.dim(`  ${andMore(omitted)}`)] : []),
  ];
}

export function diffText({ verdict, exitCode, notes, sections }: DiffReport): string {
  return [
    paint.bold(([paint.green, paint.red, paint.yellow] as const)[exitCode](`${verdict}.`)),
    ...notes.flatMap((note) => wrapProse(note)),
    ...sections.flatMap(sectionLines),
  ].join('\n');
}
