import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { isSchemaWork } from '../../digest/comparable';
import { Digester } from '../../digest/digester';
import { NOTES_FILE } from '../../register/notes';
import { CommandError } from '../input/command-error';
import { digestText } from '../output/digest-text';
import { printTo, wrapProse } from '../output/terminal';
import { readArguments, wholeNumber } from './arguments';
import { endLike, runChild } from './run/child';
import { growingLog } from './run/growing-log';
import { readNotes, whyNotAll, whyNothing } from './run/nothing-traced';
import { prepareVerdict } from './run/verdict';

const READ_EVERY_MS = 200;

function environment(log: string, notes: string, explains?: boolean): NodeJS.ProcessEnv {
  // The bundle is dist/cli/main.js.
  const register = join(__dirname, '../register.js').replace(/["\\]/g, '\\$&');
  return {
    ...process.env,
    // Last, since an earlier one may be what finds packages, as Yarn's is.
    NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --require "${register}"`.trimStart(),
    TYPEORM_TRACING_LOG: log,
    TYPEORM_TRACING_ROOT: process.cwd(),
    [NOTES_FILE]: notes,
    ...(explains && { TYPEORM_TRACING_EXPLAIN: '1' }),
  };
}

export async function run(args: string[]): Promise<void> {
  const end = args.indexOf('--');
  const own = end === -1 ? [] : args.slice(0, end);
  const { values, positionals } = readArguments(own, {
    view: { type: 'boolean' },
    explain: { type: 'boolean' },
    save: { type: 'string' },
    baseline: { type: 'string' },
    format: { type: 'string' },
    out: { type: 'string' },
    top: { type: 'string', default: '10' },
  });
  const command = args.slice(end + 1);
  if (end === -1 || !command[0] || positionals.length > 0)
    throw new CommandError('Put the command after --, as in: typeorm-tracing run -- npm test');
  const top = wholeNumber('top', values.top, 1);
  const verdictOf = await prepareVerdict(values, top);

  const folder = mkdtempSync(join(tmpdir(), 'typeorm-tracing-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const log = resolve(process.env.TYPEORM_TRACING_LOG || join(folder, 'log'));
  const notes = join(folder, 'notes');
  writeFileSync(notes, '');
  const readLog = growingLog(log);
  const viewer = values.view ? await (await import('./view')).liveViewer() : undefined;
  const sayWhere = (): void => viewer && console.error(`The viewer is at ${viewer.url}`);
  sayWhere();
  const digester = viewer?.store.digester ?? new Digester(['query']);

  const reading = setInterval(() => {
    const isFirst = digester.reader.lines === 0;
    readLog(digester.reader);
    // By now a compiler in watch mode has cleared the terminal.
    if (isFirst && digester.reader.lines > 0) sayWhere();
  }, READ_EVERY_MS);
  const ending = await runChild(command, environment(log, notes, values.explain));
  clearInterval(reading);
  readLog(digester.reader);
  digester.reader.endFile();

  const [digest] = digester.digests();
  const isTraced = digest.statements > 0;
  printTo(process.stderr);
  // Making a test's tables would fill the top of the list.
  const groups = digest.groups.toSorted((a, b) => +isSchemaWork(a) - +isSchemaWork(b));
  if (isTraced) console.error(`\n${digestText({ ...digest, groups }, top)}`);
  const reason = (isTraced ? whyNotAll : whyNothing)(readNotes(notes));
  const hasFailed = ending.status !== 0 && !ending.wasInterrupted;
  const what = isTraced
    ? 'Not everything'
    : hasFailed
      ? 'The command failed, and nothing'
      : 'Nothing';
  const warning = `typeorm-tracing: ${what} was traced. ${reason}`;
  if (reason) console.error(['', ...wrapProse(warning)].join('\n'));
  const verdict = isTraced ? verdictOf(digest) : (values.baseline ?? values.save) ? 2 : 0;
  if (viewer && isTraced && !ending.wasInterrupted) {
    viewer.store.isLive = false;
    console.error('\nThe command has ended. The viewer stays until Ctrl-C.');
    await new Promise((done) =>
      ['SIGINT', 'SIGTERM', 'SIGHUP'].map((each) => process.once(each, done)),
    );
  }
  viewer?.close();
  endLike({ ...ending, status: ending.status || verdict });
}
