import { resolve } from 'node:path';
import { pageHtml } from '../../viewer/page-html';
import { serve, type Served } from '../../viewer/server';
import { Store } from '../../viewer/store';
import { CommandError } from '../input/command-error';
import { isPipe, STANDARD_INPUT } from '../input/source';
import { sourceAround } from '../input/source-code';
import { ReportFile } from '../output/report-file';
import { plain } from '../output/terminal';
import { filesOrInput, readArguments, wholeNumber } from './arguments';
import { readFiles, requireLines } from './read-files';
import { isInterrupted } from './signals';

/** The same from run to run, so that an open page finds the next viewer. */
const USUAL_PORT = 7483;
const USUAL_KEEP_MB = 128;

async function listen(store: Store, port: number | undefined): Promise<Served> {
  try {
    return await serve(store, port ?? USUAL_PORT, (caller) => sourceAround(store.root, caller));
  } catch (error) {
    if (port === undefined) return listen(store, 0);
    const { code } = error as NodeJS.ErrnoException;
    const reason = code === 'EADDRINUSE' ? 'it is in use' : code;
    throw new CommandError(`Cannot listen on port ${port}: ${reason}. --port 0 takes a free one.`);
  }
}

/** Serves a store that is empty until the caller writes to its reader. */
export async function liveViewer({
  root = '.',
  port,
}: { root?: string; port?: number } = {}): Promise<Served & { store: Store }> {
  const store = new Store(resolve(root), USUAL_KEEP_MB * 1e6);
  store.isLive = true;
  return { ...(await listen(store, port)), store };
}

async function follow(store: Store): Promise<void> {
  await readFiles([STANDARD_INPUT], store.digester.reader, { takesPart: true, passesOn: true });
  if (isInterrupted()) process.exit();
  // The Ctrl-C that ended the input can reach this process a moment after that end.
  process.once('SIGINT', () => process.exit(130));
  store.isLive = false;
  console.error('The input has ended. The viewer stays until Ctrl-C.');
}

async function save(store: Store, files: string[], out: string): Promise<void> {
  const { reader } = store.digester;
  const report = new ReportFile(out);
  await readFiles(files, reader, { takesPart: true, passesOn: files.some(isPipe) });
  requireLines(files, reader);
  report.write(pageHtml(store.data()).html);
  console.log(`Wrote ${plain(out)}`);
}

export async function view(args: string[]): Promise<void> {
  const { values, positionals } = readArguments(args, {
    port: { type: 'string' },
    out: { type: 'string' },
    root: { type: 'string', default: '.' },
    'keep-mb': { type: 'string', default: String(USUAL_KEEP_MB) },
  });
  const { out } = values;
  const port = values.port === undefined ? undefined : wholeNumber('port', values.port, 0, 65_535);
  const keptBytes = wholeNumber('keep-mb', values['keep-mb'], 1, 256) * 1e6;
  const files = filesOrInput(positionals);
  if (out !== undefined && port !== undefined)
    throw new CommandError('Give --out or --port, not both.');

  const store = new Store(resolve(values.root), keptBytes);
  if (out !== undefined) return save(store, files, out);
  store.isLive = files.includes(STANDARD_INPUT);
  const whole = files.filter((file) => file !== STANDARD_INPUT);
  await readFiles(whole, store.digester.reader);
  if (!store.isLive) requireLines(files, store.digester.reader);
  const notice = `The viewer is at ${(await listen(store, port)).url}`;
  console.log(notice);
  if (process.stderr.isTTY && !process.stdout.isTTY) console.error(notice);
  if (store.isLive) await follow(store);
}
