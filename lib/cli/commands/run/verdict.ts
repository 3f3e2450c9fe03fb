import { accessSync, constants, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { baselineText } from '../../../digest/baseline';
import { comparable } from '../../../digest/comparable';
import { compare } from '../../../digest/compare';
import type { Digest } from '../../../digest/digest';
import { CommandError } from '../../input/command-error';
import { fileError } from '../../input/source';
import { formatOf } from '../../output/diff-formats';
import { diffReport } from '../../output/diff-report';
import { plain } from '../../output/terminal';
import { digestOf } from '../diff';

interface Options {
  readonly save?: string;
  readonly baseline?: string;
  readonly format?: string;
  readonly out?: string;
}

function onFile(file: string, action: () => void): void {
  try {
    action();
  } catch (error) {
    throw error instanceof CommandError ? error : fileError('write', file, error);
  }
}

function checkWritable(file: string): void {
  onFile(file, () => accessSync(existsSync(file) ? file : dirname(file), constants.W_OK));
}

/** A baseline that a merge has damaged is saved again too, so it is known by a key alone. */
function checkReplaceable(file: string): void {
  const text = existsSync(file) ? readFileSync(file, 'utf8') : '';
  if (text === '' || text.includes('"omittedGroups"')) return;
  throw new CommandError(`--save would overwrite ${file}, which is not a saved digest.`);
}

function write(file: string, text: string): void {
  onFile(file, () => writeFileSync(file, text));
  console.error(`\nWrote ${plain(file)}`);
}

/**
 * Checks these options before the command runs, which may take long. Gives a function that saves and
 * compares its digest, and returns the exit code of `diff`.
 */
export async function prepareVerdict(
  { save, baseline, format, out }: Options,
  top: number,
): Promise<(digest: Digest) => number> {
  if (baseline === undefined && (format ?? out) !== undefined)
    throw new CommandError('--format and --out are for the comparison, and so need --baseline.');
  if (save === '' || out === '') throw new CommandError("--save and --out take a file's name.");
  const textOf = formatOf(format ?? 'text');
  const before = baseline === undefined ? undefined : await digestOf(baseline);
  for (const file of [save, out]) if (file) checkWritable(file);
  if (save) onFile(save, () => checkReplaceable(save));

  return (digest) => {
    if (save) write(save, baselineText(digest));
    if (before === undefined) return 0;
    const comparison = compare(comparable(before), comparable(digest));
    if (out) write(out, `${textOf(comparison, top)}\n`);
    console.error(`\n${(out ? formatOf('text') : textOf)(comparison, top)}`);
    return diffReport(comparison, top).exitCode;
  };
}
