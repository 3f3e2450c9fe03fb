import Table from 'cli-table3';
import colours from 'picocolors';
import { figure } from '../../digest/wording';
import { allowsColour, escapeControls, exactLines } from '../../runtime/terminal-text';

export let paint: ReturnType<typeof colours.createColors>;
export let WIDTH: number;

/** Takes the colours and the width from the stream that the text is for. */
export function printTo({ isTTY, columns }: NodeJS.WriteStream): void {
  // picocolors would by itself colour a pipe in CI and on Windows.
  paint = colours.createColors(isTTY === true && allowsColour());
  WIDTH = Math.max(60, columns || Number(process.env.COLUMNS) || 100);
}

printTo(process.stdout);

/** A log's text, on one line and unable to drive the terminal. */
export const plain = (text: string): string => escapeControls(text.replace(/\s+/g, ' '));

const NO_BORDERS = Object.fromEntries(
  ['top', 'top-mid', 'top-left', 'top-right', 'bottom', 'bottom-mid', 'bottom-left', 'bottom-right']
    .concat('left', 'left-mid', 'mid', 'mid-mid', 'right', 'right-mid')
    .map((name) => [name, '']),
);

function render(rows: readonly string[][], options: Table.TableConstructorOptions): string[] {
  const table = new Table({
    chars: { ...NO_BORDERS, middle: '  ' },
    style: { 'padding-left': 0, 'padding-right': 0, head: [], border: [] },
    ...options,
  });
  table.push(...rows);
  return table.toString().split('\n');
}

/** One line for each row, with every column set to the right. */
export function columns(rows: readonly string[][]): string[] {
  return render(rows, { colAligns: rows[0]?.map(() => 'right') });
}

/** Cut to a width, in which a wide character counts twice. */
export function clip(text: string, width: number): string {
  return render([[plain(text).slice(0, 2 * width)]], { colWidths: [Math.max(8, width)] })
    .join('')
    .trimEnd();
}

const pieces = (text: string, width: number): string[] =>
  text.replace(new RegExp(`\\S{${width}}(?=\\S)`, 'gu'), '$& ').split(' ');

/** Broken at spaces, and inside a word that is longer than a line. */
export function wrap(text: string, indent = 0, maxLines = Infinity): string[] {
  const width = WIDTH - indent;
  const words = pieces(plain(text), width).join(' ');
  const lines = render([[words]], { colWidths: [width], wordWrap: true }).map((line) =>
    line.trimEnd(),
  );
  if (lines.length > maxLines) lines.push(clip(lines.splice(maxLines - 1).join(' '), width));
  return lines.map((line) => ' '.repeat(indent) + line);
}

/** Up to a space that is not between backticks. */
const WORD = /(?:`` .+? ``|`[^`]+`|\S)+/gs;

/** Broken only outside the code between backticks. Code that is wider is left to the terminal to fold. */
export function wrapProse(text: string, indent = 0): string[] {
  const lines: string[] = [];
  for (const word of text.match(WORD) ?? []) {
    const [first = '', ...rest] = word.includes('`')
      ? exactLines(word)
      : pieces(escapeControls(word), WIDTH - indent);
    const joined = `${lines.at(-1)} ${first}`;
    if (lines.length > 0 && indent + joined.length <= WIDTH) lines.splice(-1, 1, joined, ...rest);
    else lines.push(first, ...rest);
  }
  return lines.map((line) => ' '.repeat(indent) + line);
}

export const fixLines = (
  hint: string,
  createIndex: string | undefined,
  indent: number,
): string[] => [
  ...wrapProse(`Fix: ${hint}`, indent),
  ...(createIndex ? [`${' '.repeat(indent)}createIndex: ${escapeControls(createIndex)}`] : []),
];

export const andMore = (omitted: number): string =>
  `and ${figure(omitted)} more; --top N shows them`;

/**
 * A CI runner obeys what a step prints: GitHub a line that begins with `::`, and it and Azure
 * Pipelines `##[` or `##vso[` anywhere. The escapes are JSON's, as for control characters.
 */
export const withoutCommands = (text: string): string =>
  text.replace(/^([^\S\n]*):(?=:)/gm, '$1\\u003a').replace(/#(?=#(?:vso)?\[)/g, '\\u0023');

/** Indented JSON that is safe to print anywhere. */
export const jsonText = (value: unknown): string =>
  withoutCommands(JSON.stringify(value, null, 2).split('\n').map(escapeControls).join('\n'));
