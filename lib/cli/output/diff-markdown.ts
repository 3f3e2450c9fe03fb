import { figure } from '../../digest/wording';
import { exactLines } from '../../runtime/terminal-text';
import type { Change, DiffReport, Section } from './diff-report';
import { plain } from './terminal';

/** GitHub refuses a comment of more than 65,536 characters. */
const MAX_LENGTH = 60_000;

const backticksFor = (text: string): string =>
  '`'.repeat((text.match(/`+/g) ?? []).reduce((most, { length }) => Math.max(most, length), 0) + 1);

/** Only in code does text make no link, image, mention or HTML. */
function span(line: string): string {
  const fence = backticksFor(line);
  return fence.length > 1 ? `${fence} ${line} ${fence}` : `${fence}${line || ' '}${fence}`;
}

const brief = (text: string): string =>
  span(plain(text.length > 300 ? `${text.slice(0, 300)}…` : text));

/** A span would lose the line breaks. */
function whole(text: string): string {
  const lines = exactLines(text);
  if (lines.length === 1) return span(lines.join());
  const fence = `\`\`${backticksFor(text)}`;
  return ['', fence, ...lines, fence].join('\n    ');
}

function changeText({ title, facts, sql, hint, createIndex }: Change): string {
  return [
    `- ${brief(title)}: ${facts}`,
    ...(sql ? [`  - ${brief(sql)}`] : []),
    ...(hint ? [`  - Fix: ${whole(hint)}`] : []),
    ...(createIndex ? [`  - createIndex: ${whole(createIndex)}`] : []),
  ].join('\n');
}

function sectionLines({ heading, fails, changes, omitted }: Section): string[] {
  return [
    '',
    `#### ${heading}${fails ? ' ❌' : ''}`,
    '',
    ...changes.map(changeText),
    ...(omitted > 0 ? [`- and ${figure(omitted)} more`] : []),
  ];
}

export function diffMarkdown({ verdict, notes, sections }: DiffReport): string {
  const text = [
    `### Database queries. ${verdict}`,
    '',
    ...notes.map((note) => `- ${note}`),
    ...sections.flatMap(sectionLines),
  ].join('\n');
  if (text.length <= MAX_LENGTH) return text;
  // Between two changes, so that no fix is cut.
  const kept = text.slice(0, text.lastIndexOf('\n- ', MAX_LENGTH));
  return `${kept}\n\nThe rest is too long for a comment. To see it, leave out \`--markdown\`.`;
}
