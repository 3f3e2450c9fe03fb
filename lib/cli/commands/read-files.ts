import { CommandError } from '../input/command-error';
import type { LogReader } from '../input/log-reader';
import { nameOf, sizeOf, textOf } from '../input/source';
import { Progress } from '../output/progress';

/** Reads them to their end, in the order given. */
export async function readFiles(
  files: readonly string[],
  reader: LogReader,
  onText?: (text: string) => void,
): Promise<void> {
  const progress = new Progress(files.reduce((sum, file) => sum + sizeOf(file), 0));
  try {
    for (const file of files) {
      for await (const text of textOf(file, progress.add)) {
        onText?.(text);
        reader.write(text);
      }
      reader.endFile();
    }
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
