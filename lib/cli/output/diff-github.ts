import { escapeControls } from '../../runtime/terminal-text';
import { annotationsOf, type Annotation } from './annotations';
import type { DiffReport } from './diff-report';
import { plain, withoutCommands } from './terminal';

const property = (text: string): string =>
  escapeControls(text).replace(/[%:,]/g, encodeURIComponent);

function commandOf({ level, title, text, place }: Annotation): string {
  const where = place ? `file=${property(place.file)},line=${place.line},` : '';
  return `::${level} ${where}title=${property(title)}::${text.replace(/[%\n]/g, encodeURIComponent)}`;
}

/** Workflow commands, which GitHub Actions shows at each line of a pull request. */
export function diffGithub(report: DiffReport): string {
  return [
    withoutCommands([`${report.verdict}.`, ...report.notes].map(plain).join('\n')),
    ...annotationsOf(report).map(commandOf),
  ].join('\n');
}
