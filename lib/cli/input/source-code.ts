// A caller comes from a log, which is anybody's text. So it leads only to source code under the root.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, relative, resolve, sep } from 'node:path';

export interface Place {
  readonly file: string;
  readonly line: number;
}

export interface SourceLine {
  readonly number: number;
  readonly text: string;
  readonly isCaller: boolean;
}

const SOURCE_FILE = /\.[cm]?[jt]sx?$/;
const MAX_FILE_BYTES = 2_000_000;
const MAX_TEXT_LENGTH = 200;
const LINES_AROUND = 2;

export function placeOf(caller: string | undefined): Place | undefined {
  const [, file, line] = /^(.+):([1-9]\d{0,8})$/.exec(caller ?? '') ?? [];
  return file === undefined ? undefined : { file, line: Number(line) };
}

/** With forward slashes. Undefined if the path leads out of the folder. */
export function pathWithin(folder: string, path: string): string | undefined {
  const way = relative(folder, path);
  const names = way.split(sep);
  return isAbsolute(way) || names[0] === '..' ? undefined : names.join('/');
}

function isSource(root: string, path: string): boolean {
  const way = pathWithin(root, path);
  // A hidden file, such as `.env.js`, holds settings.
  return way !== undefined && SOURCE_FILE.test(way) && !/(?:^|\/)\./.test(way);
}

function linesOf(root: string, file: string): string[] {
  try {
    if (!isSource(root, resolve(root, file))) return [];
    // A link may lead anywhere.
    const path = realpathSync(resolve(root, file));
    const stats = statSync(path);
    if (!isSource(realpathSync(root), path) || !stats.isFile() || stats.size > MAX_FILE_BYTES)
      return [];
    return readFileSync(path, 'utf8').trimEnd().split(/\r?\n/);
  } catch {
    return [];
  }
}

/** The lines around a caller, less their common indent. Undefined if the file is not at hand. */
export function sourceAround(root: string, caller: string | undefined): SourceLine[] | undefined {
  const place = placeOf(caller);
  const lines = place ? linesOf(root, place.file) : [];
  if (!place || place.line > lines.length) return undefined;
  const first = Math.max(1, place.line - LINES_AROUND);
  const texts = lines
    .slice(first - 1, place.line + LINES_AROUND)
    .map((text) => text.replaceAll('\t', '  '))
    .map((text) => (text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text));
  const indent = Math.min(...texts.map((text) => text.search(/\S/)).filter((at) => at >= 0));
  return texts.map((text, index) => ({
    number: first + index,
    text: text.slice(indent),
    isCaller: first + index === place.line,
  }));
}
