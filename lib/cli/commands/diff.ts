import { comparable } from '../../digest/comparable';
import { compare } from '../../digest/compare';
import type { Digest } from '../../digest/digest';
import { Digester } from '../../digest/digester';
import { CommandError } from '../input/command-error';
import { savedDigestIn } from '../input/saved-digest';
import { nameOf, STANDARD_INPUT } from '../input/source';
import { formatOf } from '../output/diff-formats';
import { diffReport } from '../output/diff-report';
import { readArguments, wholeNumber } from './arguments';
import { readFiles, requireLines } from './read-files';

const MAX_SAVED_LENGTH = 128_000_000;

export async function digestOf(file: string): Promise<Digest> {
  const digester = new Digester(['query']);
  const { reader } = digester;
  let text = '';
  const onText = (piece: string): void => {
    if (reader.lines === 0 && text.length < MAX_SAVED_LENGTH) text += piece;
  };
  await readFiles([file], reader, { onText, needsWhole: true });
  const saved = savedDigestIn(text, nameOf(file));
  if (saved) return saved;
  requireLines([file], reader);
  return digester.digests()[0];
}

export async function diff(args: string[]): Promise<void> {
  const { values, positionals } = readArguments(args, {
    format: { type: 'string' },
    markdown: { type: 'boolean' },
    top: { type: 'string', default: '20' },
  });
  const top = wholeNumber('top', values.top, 1);
  if (values.markdown && values.format !== undefined)
    throw new CommandError('Give --format or --markdown, not both.');
  const format = formatOf(values.format ?? (values.markdown ? 'markdown' : 'text'));
  const [before, after, ...more] = positionals;
  if (!before || !after || more.length > 0 || (before === STANDARD_INPUT && after === before)) {
    throw new CommandError(
      'diff takes two logs or saved digests, before and after. One can be - for standard input.',
    );
  }
  const comparison = compare(comparable(await digestOf(before)), comparable(await digestOf(after)));
  console.log(format(comparison, top));
  process.exitCode = diffReport(comparison, top).exitCode;
}
