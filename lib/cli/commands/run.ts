import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { compare } from '../../digest/compare';
import { Digester } from '../../digest/digester';
import { NOTES_FILE } from '../../register/notes';
import { CommandError } from '../input/command-error';
import { diffReport } from '../output/diff-report';
import { diffText } from '../output/diff-text';
import { digestText } from '../output/digest-text';
import { wrapProse } from '../output/terminal';
import { readArguments, wholeNumber } from './arguments';
import { digestOf } from './diff';
import { endLike, runChild } from './run/child';
import { growingLog } from './run/growing-log';
import { whyNothing } from './run/nothing-traced';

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
    top: { type: 'string', default: '10' },
  });
  const command = args.slice(end + 1);
  if (end === -1 || !command[0] || positionals.length > 0)
    throw new CommandError('Put the command after --, as in: typeorm-tracing run -- npm test');
  const top = wholeNumber('top', values.top, 1);
  const baseline = values.baseline === undefined ? undefined : await digestOf(values.baseline);

  const folder = mkdtempSync(join(tmpdir(), 'typeorm-tracing-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const log = resolve(process.env.TYPEORM_TRACING_LOG || join(folder, 'log'));
  const notes = join(folder, 'notes');
  writeFileSync(notes, '');
  const readLog = growingLog(log);
  const viewer = values.view ? await (await import('./view')).liveViewer() : undefined;
  if (viewer) console.error(`The viewer is at ${viewer.url}`);
  const digester = viewer?.store.digester ?? new Digester(['query']);

  const reading = setInterval(readLog, READ_EVERY_MS, digester.reader);
  const ending = await runChild(command, environment(log, notes, values.explain));
  clearInterval(reading);
  readLog(digester.reader);
  digester.reader.endFile();

  const [digest] = digester.digests();
  let verdict = 0;
  if (digest.statements === 0) {
    console.error(
      ['', ...wrapProse(`typeorm-tracing: Nothing was traced. ${whyNothing(notes)}`)].join('\n'),
    );
    if (baseline || values.save) verdict = 2;
  } else {
    const groups = digest.groups.slice(0, top);
    console.error(
      `\n${digestText({ ...digest, groups, omittedGroups: digest.groups.length - groups.length }, top)}`,
    );
    if (values.save) writeFileSync(values.save, JSON.stringify(digest, null, 2));
    if (baseline) {
      const report = diffReport(compare(baseline, digest), top);
      console.error(`\n${diffText(report)}`);
      verdict = report.isWorse ? 1 : 0;
    }
  }
  if (viewer && !ending.wasInterrupted && digest.statements > 0) {
    viewer.store.isLive = false;
    console.error('\nThe command has ended. The viewer stays until Ctrl-C.');
    await new Promise((done) =>
      ['SIGINT', 'SIGTERM', 'SIGHUP'].map((each) => process.once(each, done)),
    );
  }
  viewer?.close();
  endLike({ ...ending, status: ending.status || verdict });
}
