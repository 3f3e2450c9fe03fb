import { compare } from '../../digest/compare';
import type { Digest } from '../../digest/digest';
import { Digester } from '../../digest/digester';
import { CommandError } from '../input/command-error';
import { savedDigestIn } from '../input/saved-digest';
import { nameOf, STANDARD_INPUT } from '../input/source';
import { diffMarkdown } from '../output/diff-markdown';
import { diffReport } from '../output/diff-report';
import { diffText } from '../output/diff-text';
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
    markdown: { type: 'boolean' },
    top: { type: 'string', default: '20' },
  });
  const top = wholeNumber('top', values.top, 1);
  const [before, after, ...more] = positionals;
  if (!before || !after || more.length > 0 || (before === STANDARD_INPUT && after === before)) {
    throw new CommandError(
      'diff takes two logs or saved digests, before and after. One can be - for standard input.',
    );
  }
  const report = diffReport(compare(await digestOf(before), await digestOf(after)), top);
  console.log(values.markdown ? diffMarkdown(report) : diffText(report));
  process.exitCode = report.exitCode;
}
