import { figure } from '../digest/wording';
import type { Change, DiffReport, Section } from './diff-report';
import { plain } from './terminal';

/** GitHub refuses a comment of more than 65,536 characters. */
const MAX_LENGTH = 60_000;

/** Only in a code span does text make no link, image, mention or HTML. */
function code(text: string, maxLength: number): string {
  const line = plain(text.length > maxLength ? `${text.slice(0, maxLength)}…` : text);
  const longestRun = Math.max(0, ...(line.match(/`+/g) ?? []).map(({ length }) => length));
  const fence = '`'.repeat(longestRun + 1);
  return longestRun > 0 ? `${fence} ${line} ${fence}` : `${fence}${line || ' '}${fence}`;
}

function changeLines({ title, facts, sql, note }: Change): string[] {
  return [
    `- ${code(title, 300)}: ${facts}`,
    ...(sql ? [`  - ${code(sql, 300)}`] : []),
    ...(note ? [`  - Fix: ${code(note, 1000)}`] : []),
  ];
}

function sectionLines({ heading, fails, changes, omitted }: Section): string[] {
  return [
    '',
    `#### ${heading}${fails ? ' ❌' : ''}`,
    '',
    ...changes.flatMap(changeLines),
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
  return `${text.slice(0, text.lastIndexOf('\n', MAX_LENGTH))}\n\nThe rest is too long for a comment.`;
}
