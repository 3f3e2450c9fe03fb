import { escapeControls } from '../../runtime/terminal-text';
import { sourceAround } from '../input/source-code';
import { paint } from './terminal';

/** The code around a caller, for the terminal only: what is saved or posted never holds source. */
export function sourceLines(caller: string | undefined, indent: number): string[] {
  const lines = sourceAround(process.cwd(), caller) ?? [];
  const digits = String(lines.at(-1)?.number).length;
  return lines.map(({ number, text, isCaller }) => {
    const margin = `${' '.repeat(indent)}${isCaller ? '>' : ' '} ${String(number).padStart(digits)} |`;
    const line = `${margin} ${escapeControls(text)}`.trimEnd();
    return isCaller ? line : paint.dim(line);
  });
}
