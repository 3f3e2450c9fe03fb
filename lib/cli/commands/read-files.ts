import type { LogReader } from '../../digest/reading/log-reader';
import { CommandError } from '../input/command-error';
import { LogFile } from '../input/log-file';
import { isPipe, nameOf, sizeOf, STANDARD_INPUT, textOf } from '../input/source';
import { Progress } from '../output/progress';
import { plain } from '../output/terminal';
import { despiteSignals } from './signals';

interface Reading {
  /** Whether a part of a pipe's text is of use, so that a signal ends the reading and not the command. */
  readonly takesPart?: boolean;
  /** Whether standard input goes on to standard output. */
  readonly passesOn?: boolean;
  /** Whether an export that breaks off is refused. Otherwise it gets a warning. */
  readonly needsWhole?: boolean;
  readonly onText?: (text: string) => void;
}

/** Reads them to their end, in the order given. */
export async function readFiles(
  files: readonly string[],
  reader: LogReader,
  { takesPart, passesOn, needsWhole, onText }: Reading = {},
): Promise<void> {
  const progress = new Progress(files.reduce((sum, file) => sum + sizeOf(file), 0));
  async function read(): Promise<void> {
    for (const file of files) {
      const isShown = passesOn && file === STANDARD_INPUT;
      if (isShown) progress.clear();
      const log = new LogFile(reader);
      for await (const text of textOf(file, isShown ? undefined : progress.add)) {
        onText?.(text);
        log.write(text);
        // The callback also comes when the output is closed, which is no reason to stop.
        if (isShown) await new Promise((written) => process.stdout.write(text, written));
      }
      log.end();
      if (!log.isDamaged) continue;
      const damage = `The JSON or CSV in ${nameOf(file)} is cut short or damaged, so lines may be missing. Export it again.`;
      if (needsWhole) throw new CommandError(damage);
      progress.clear();
      console.error(`typeorm-tracing: ${plain(damage)}`);
    }
  }
  try {
    await (takesPart && files.some(isPipe) ? despiteSignals(read()) : read());
  } finally {
    progress.clear();
  }
}

export function requireLines(files: readonly string[], { lines, cause }: LogReader): void {
  if (lines > 0) return;
  throw new CommandError(
    `Found no typeorm-tracing lines in ${files.map(nameOf).join(', ')}. ${cause}`,
  );
}
