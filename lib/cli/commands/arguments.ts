import { parseArgs, type ParseArgsConfig } from 'node:util';
import { CommandError } from '../input/command-error';
import { STANDARD_INPUT } from '../input/source';

type Options = NonNullable<ParseArgsConfig['options']>;
type Parsed<Known extends Options> = ReturnType<
  typeof parseArgs<{ options: Known; allowPositionals: true }>
>;

export function readArguments<Known extends Options>(
  args: string[],
  options: Known,
): Parsed<Known> {
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    const known = Object.keys(options).map((name) => `--${name}`);
    const [reason] = (error as Error).message.split(/\.\s/);
    throw new CommandError(`${reason}. The options are ${known.join(', ')}; see --help.`);
  }
}

export function wholeNumber(flag: string, text: string, least: number, most = Infinity): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  const range = most === Infinity ? `from ${least}` : `from ${least} to ${most}`;
  throw new CommandError(`--${flag} takes a whole number ${range}, not "${text}".`);
}

export function filesOrInput(files: string[]): string[] {
  if (files.length > 0) return files;
  if (!process.stdin.isTTY) return [STANDARD_INPUT];
  throw new CommandError('Name a log file, or pipe a log in; see --help.');
}
