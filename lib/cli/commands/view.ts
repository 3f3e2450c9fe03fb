import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pageHtml } from '../../viewer/page-html';
import { serve } from '../../viewer/server';
import { Store } from '../../viewer/store';
import { CommandError } from '../input/command-error';
import { fileError, STANDARD_INPUT, textOf } from '../input/source';
import { plain } from '../output/terminal';
import { filesOrInput, readArguments, wholeNumber } from './arguments';
import { readFiles, requireLines } from './read-files';

/** The same from run to run, so that an open page finds the next viewer. */
const USUAL_PORT = 7483;

async function listen(store: Store, port: number | undefined): Promise<void> {
  let url;
  try {
    url = await serve(store, port ?? USUAL_PORT);
  } catch (error) {
    if (port === undefined) return listen(store, 0);
    const { code } = error as NodeJS.ErrnoException;
    const reason = code === 'EADDRINUSE' ? 'it is in use' : code;
    throw new CommandError(`Cannot listen on port ${port}: ${reason}. --port 0 takes a free one.`);
  }
  const notice = `The viewer is at ${url}`;
  console.log(notice);
  if (process.stderr.isTTY && !process.stdout.isTTY) console.error(notice);
}

async function follow(store: Store): Promise<void> {
  const { reader } = store.digester;
  // Ctrl-C reaches the application too, which needs its pipe until it has shut down.
  const leaveAtEnd = (): void => void process.stdin.once('end', () => process.exit(130));
  process.once('SIGINT', leaveAtEnd);
  for await (const text of textOf(STANDARD_INPUT)) {
    reader.write(text);
    // The callback also comes when the output is closed, which is no reason to stop.
    await new Promise((written) => process.stdout.write(text, written));
  }
  process.off('SIGINT', leaveAtEnd);
  reader.endFile();
  store.isLive = false;
  console.error('The input has ended. The viewer stays until Ctrl-C.');
}

export async function view(args: string[]): Promise<void> {
  const { values, positionals } = readArguments(args, {
    port: { type: 'string' },
    out: { type: 'string' },
    root: { type: 'string', default: '.' },
    'keep-mb': { type: 'string', default: '128' },
  });
  const { out } = values;
  const port = values.port === undefined ? undefined : wholeNumber('port', values.port, 0, 65_535);
  const keptBytes = wholeNumber('keep-mb', values['keep-mb'], 1, 256) * 1e6;
  const files = filesOrInput(positionals);
  if (out !== undefined && port !== undefined)
    throw new CommandError('Give --out or --port, not both.');
  if (out !== undefined && files.some((file) => resolve(file) === resolve(out))) {
    throw new CommandError(`--out would overwrite the log ${out}.`);
  }

  const store = new Store(resolve(values.root), keptBytes);
  store.isLive = out === undefined && files.includes(STANDARD_INPUT);
  const whole = store.isLive ? files.filter((file) => file !== STANDARD_INPUT) : files;
  await readFiles(whole, store.digester.reader);
  if (!store.isLive) requireLines(files, store.digester.reader);
  if (out === undefined) {
    await listen(store, port);
    if (store.isLive) await follow(store);
    return;
  }
  try {
    writeFileSync(out, pageHtml(store.data()).html);
  } catch (error) {
    throw fileError('write', out, error);
  }
  console.log(`Wrote ${plain(out)}`);
}
