import type { Comparison } from '../../digest/compare';
import { CommandError } from '../input/command-error';
import { diffGithub } from './diff-github';
import { diffMarkdown } from './diff-markdown';
import { diffReport } from './diff-report';
import { diffSarif } from './diff-sarif';
import { diffText } from './diff-text';
import { withoutCommands } from './terminal';

type Format = (comparison: Comparison, top: number) => string;

/** What a program reads has every change. */
const FORMATS = new Map<string, Format>([
  ['text', (comparison, top) => withoutCommands(diffText(diffReport(comparison, top)))],
  ['markdown', (comparison, top) => withoutCommands(diffMarkdown(diffReport(comparison, top)))],
  ['github', (comparison) => diffGithub(diffReport(comparison, Infinity))],
  ['sarif', (comparison) => diffSarif(diffReport(comparison, Infinity))],
]);

export function formatOf(name: string): Format {
  const format = FORMATS.get(name);
  if (format) return format;
  throw new CommandError(`--format takes ${[...FORMATS.keys()].join(', ')}; not "${name}".`);
}
