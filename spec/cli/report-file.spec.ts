import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { dataOf, ENV, MAIN, run, scratch, start } from './command';
import { jsonLines, request, statement } from './lines';

let files;
beforeEach(() => (files = scratch()));
afterEach(() => files.remove());

const LOG = jsonLines(request('GET /users', [statement('SELECT * FROM users', 2)]));
/** The beginning of a report that the first release of the command wrote. */
const EARLIER = fs.readFileSync(join(__dirname, 'fixtures/earlier-report.txt'), 'utf8');

const read = (file: string) => fs.readFileSync(file, 'utf8');
const at = (name: string) => join(files.folder, name);
const shell = (line: string) =>
  spawnSync('/bin/sh', ['-c', line, process.execPath, MAIN], {
    cwd: files.folder,
    env: ENV,
    encoding: 'utf8',
  });
const VIEW = '"$0" "$1" view';

it.each([
  ['the log', 'app.log ./app.log'],
  ['the log on standard input', 'app.log < app.log'],
  ['a symbolic link to the log', 'symbolic.html app.log'],
  ['a hard link to the log', 'hard.html app.log'],
  ['another log', 'other.log app.log'],
  ['a log that is still empty', 'empty.log app.log'],
  ['some other page', 'index.html app.log'],
  ['a folder', '. app.log'],
])('refuses to write over %s', (_, args) => {
  const page = '<!doctype html>\n<title>Shop</title>\nMade with typeorm-tracing';
  const contents = { 'app.log': LOG, 'other.log': LOG, 'empty.log': '', 'index.html': page };
  for (const [name, text] of Object.entries(contents)) files.save(text, name);
  fs.symlinkSync('app.log', at('symbolic.html'));
  fs.linkSync(at('app.log'), at('hard.html'));
  expect(shell(`${VIEW} --out ${args}`)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('not an earlier report'),
  });
  const all = { ...contents, 'symbolic.html': LOG, 'hard.html': LOG };
  const names = fs.readdirSync(files.folder);
  expect(Object.fromEntries(names.map((name) => [name, read(at(name))]))).toEqual(all);
});

it.each([
  ['a log', () => files.save(LOG), 'not an earlier report'],
  ['a missing folder', () => at('missing/report.html'), 'no such file'],
])('refuses %s without waiting for the input', async (_, out, cause) => {
  const { status, stderr } = await start(['view', '--out', out()]).ended;
  expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringContaining(cause) });
});

it('refuses a file that was made while it read', async () => {
  const view = start(['view', '--out', at('app.log')]);
  await view.write(LOG);
  while (view.output() !== LOG) await sleep(5);
  files.save(LOG, 'app.log');
  view.child.stdin.end();
  expect((await view.ended).status).toBe(2);
  expect(read(at('app.log'))).toBe(LOG);
});

it("replaces the first release's report and its own, and keeps them private", () => {
  const report = files.save(EARLIER, 'report.html');
  fs.chmodSync(report, 0o600);
  for (const requests of [1, 2]) {
    expect(run(['view', '--out', report], LOG.repeat(requests)).status).toBe(0);
    expect(dataOf(report).overview.lines).toBe(2 * requests);
  }
  expect(fs.statSync(report).mode & 0o777).toBe(0o600);
  expect(fs.readdirSync(files.folder)).toEqual(['report.html']);
});

it('writes through a link, to a new report and to an earlier one', () => {
  fs.symlinkSync('report.html', at('latest.html'));
  for (const requests of [1, 2]) {
    run(['view', '--out', at('latest.html')], LOG.repeat(requests));
    expect(dataOf(at('report.html')).overview.lines).toBe(2 * requests);
  }
});

it.each([
  ['the earlier report as it was', ['report.html']],
  ['no half of a first report', []],
])('leaves %s when the write fails', (_, earlier) => {
  const log = basename(files.save(LOG));
  for (const name of earlier) files.save(EARLIER, name);
  expect(shell(`ulimit -f 20; ${VIEW} --out report.html ${log}`)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Cannot write report.html: file too large'),
  });
  expect(fs.readdirSync(files.folder).sort()).toEqual([log, ...earlier]);
  for (const name of earlier) expect(read(at(name))).toBe(EARLIER);
});

it("passes on a pipe's text, and not a file's", () => {
  files.save(LOG, 'app.log');
  expect(run(['view', '--out', at('a.html')], LOG).stdout).toBe(`${LOG}Wrote ${at('a.html')}\n`);
  expect(shell(`${VIEW} --out b.html < app.log`).stdout).toBe('Wrote b.html\n');
});

it('writes the report though its own output fails', () => {
  const { status, stderr } = shell(`echo '${LOG}' | ${VIEW} --out a.html 1< "$1"`);
  expect({ status, stderr }).toEqual({
    status: 2,
    stderr: expect.stringMatching(/^typeorm-tracing: Cannot write the output: .*\n$/),
  });
  expect(dataOf(at('a.html')).overview.requests).toBe(1);
});
