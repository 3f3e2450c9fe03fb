import { DIMENSIONS } from '../../digest/digest';
import { Digester } from '../../digest/digester';
import { CommandError } from '../input/command-error';
import { digestText } from '../output/digest-text';
import { jsonText } from '../output/terminal';
import { filesOrInput, readArguments, wholeNumber } from './arguments';
import { readFiles, requireLines } from './read-files';

export async function digest(args: string[]): Promise<void> {
  const { values, positionals } = readArguments(args, {
    by: { type: 'string', default: 'query' },
    top: { type: 'string' },
    json: { type: 'boolean' },
  });
  const by = DIMENSIONS.find((name) => name === values.by);
  if (!by) throw new CommandError(`--by takes ${DIMENSIONS.join(', ')}; not "${values.by}".`);
  const usual = values.json ? Infinity : 10;
  const top = values.top === undefined ? usual : wholeNumber('top', values.top, 1);
  const files = filesOrInput(positionals);

  const digester = new Digester([by]);
  await readFiles(files, digester.reader, { takesPart: true });
  requireLines(files, digester.reader);
  const [whole] = digester.digests();
  const groups = whole.groups.slice(0, top);
  const shown = { ...whole, groups, omittedGroups: whole.groups.length - groups.length };
  console.log(values.json ? jsonText(shown) : digestText(whole, top));
}
