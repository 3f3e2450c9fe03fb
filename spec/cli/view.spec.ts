import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { run, scratch, startViewer } from './command';
import { jsonLines, nPlusOne, request, statement, summary, times } from './lines';

const files = scratch();
const running = [];
afterEach(() => Promise.all(running.splice(0).map(({ stop }) => stop())));
afterAll(files.remove);

const LOG = request('GET /users', [statement('SELECT * FROM users', 2)]);

async function view(log?, ...args: string[]) {
  const viewer = await startViewer([...(log ? [files.save(log)] : []), ...args]);
  running.push(viewer);
  return viewer;
}

async function until(condition: () => unknown) {
  while (!(await condition())) await sleep(10);
}

async function latestOf(viewer) {
  return viewer.ask(`request?key=${(await viewer.ask('requests')).rows[0].key}`);
}

async function statusOf(url: string, options: object) {
  const [response] = await once(httpRequest(url, { ...options, agent: false }).end(), 'response');
  return response.resume().statusCode;
}

it("passes the application's output on as it comes, and stays after its end", async () => {
  const viewer = await view();
  const output = `\x1b[32mListening\x1b[0m\n${jsonLines(LOG)}> `;
  viewer.write(output);
  await until(() => viewer.output().endsWith(output));
  expect(await viewer.ask('overview')).toMatchObject({
    isLive: true,
    requests: 1,
    skippedLines: 1,
  });
  viewer.child.stdin.end();
  await until(async () => !(await viewer.ask('overview')).isLive);
  expect((await viewer.ask('requests')).rows).toMatchObject([{ route: 'GET /users', status: 200 }]);
});

it('lets the application finish its output after Ctrl-C', async () => {
  const viewer = await view();
  viewer.write('serving\n');
  await until(() => viewer.output().endsWith('serving\n'));
  viewer.child.kill('SIGINT');
  viewer.write('closing\n');
  await until(() => viewer.output().endsWith('closing\n'));
  // An answer shows that the signal, which was sent earlier, has been handled.
  await viewer.ask('overview');
  viewer.child.stdin.end();
  await until(() => viewer.child.exitCode === 130);
});

it('goes on when its own output is closed', async () => {
  const viewer = await view();
  viewer.child.stdout.destroy();
  for (const requests of [1, 2, 3]) {
    viewer.write(request('GET /', [statement('SELECT 1', 1)]));
    await until(async () => (await viewer.ask('overview')).requests === requests);
  }
  expect(viewer.child.exitCode).toBeNull();
});

it('listens on loopback, answers only to its own name, and only reads', async () => {
  const { url } = await view(LOG);
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  const asked = `${url}api/requests`;
  expect(await statusOf(asked, { headers: { host: 'localhost:8080' } })).toBe(200);
  for (const host of ['shop.example', 'localhost.shop.example', '127.0.0.1.shop.example']) {
    expect(await statusOf(asked, { headers: { host, 'x-forwarded-host': 'localhost' } })).toBe(403);
  }
  expect(await statusOf(asked, { method: 'POST' })).toBe(405);
  for (const path of ['/../../package.json', '/page.js', '/api/constructor', '//']) {
    expect(await statusOf(url, { path })).toBe(404);
  }
  expect((await fetch(url)).headers.get('content-security-policy')).toContain("default-src 'none'");
});

it('finds the status under the name that Datadog wants', async () => {
  const viewer = await view([summary('r', 1, { status: 'info', 'http.status_code': 503 })]);
  expect((await viewer.ask('requests')).rows).toMatchObject([{ status: 503 }]);
});

it('drops the oldest requests, and keeps them in the digest', async () => {
  const viewer = await view(
    times(6000, (index) =>
      request('GET /', [statement('SELECT 1', 1)], { requestId: `id-${index}` }),
    ),
    '--keep-mb',
    '1',
  );
  const { requests, droppedRequests } = await viewer.ask('overview');
  expect(requests + droppedRequests).toBe(6000);
  expect(requests).toBeLessThan(4000);
  expect((await viewer.ask('requests')).rows[0].id).toBe('id-5999');
  expect((await viewer.ask('groups')).statements).toBe(6000);
});

it('marks only the requests whose lines have a finding', async () => {
  const runs = (count: number) => times(count, () => statement('SELECT 1', 1));
  const viewer = await view([
    ...request('GET /loop', [...runs(6), nPlusOne('SELECT 1', { count: 6 })]),
    ...request('GET /pages', runs(8)),
    ...request('GET /again', [...runs(7), nPlusOne('SELECT 1', { count: 7, level: 'info' })]),
  ]);
  expect((await viewer.ask('requests?only=findings')).rows).toMatchObject([
    { route: 'GET /again', findings: 1 },
    { route: 'GET /loop', findings: 1 },
  ]);
});

it('joins lines that come long after a request to it', async () => {
  const unit = { requestId: 'r', dbUnitId: 'early', offsetMs: 1 };
  const viewer = await view([
    statement('SELECT 1', 1, unit),
    summary('r', 1, { ...unit, method: 'GET', route: '/early', status: 200, dbTimeMs: 1 }),
    ...times(2000, () => request('GET /', [statement('SELECT 1', 1)])),
    statement('SELECT 2', 4, { ...unit, afterResponse: true, message: 'query failed' }),
  ]);
  expect((await viewer.ask('overview')).requests).toBe(2001);
  expect((await viewer.ask('requests?only=errors&q=early+200')).rows).toMatchObject([
    { route: 'GET /early', statements: 2, dbTimeMs: 5, errors: 1 },
  ]);
  expect((await viewer.ask('request?key=early')).statements).toHaveLength(2);
});

it('takes a number in the filter for a whole value', async () => {
  const byChance = { fingerprint: 'ab409cd', caller: 'src/a.ts:409' };
  const viewer = await view([
    ...request('GET /status', [statement('SELECT 1', 1)], { status: 409 }),
    ...request('GET /chance', [statement('SELECT 1', 1, byChance)], { tenant: 14090 }),
  ]);
  const routesOf = async (words) =>
    (await viewer.ask(`requests?q=${words}`)).rows.map(({ route }) => route);
  expect(await routesOf('409')).toEqual(['GET /status']);
  for (const words of ['ab409cd', 'a.ts:409', '14090'])
    expect(await routesOf(words)).toEqual(['GET /chance']);
});

it.each([
  ['without offsetMs', [undefined, undefined], []],
  ['in an inner unit', [10, 2], [summary('r', 1)]],
])("places statements %s by their lines' times", async (_, offsets, inner) => {
  const viewer = await view([
    statement('SELECT 1', 5, { requestId: 'r', time: 1015, offsetMs: offsets[0] }),
    statement('SELECT 2', 5, { requestId: 'r', time: 1045, offsetMs: offsets[1] }),
    ...inner,
    summary('r', 2, { time: 1050, status: 200, durationMs: 50 }),
  ]);
  expect((await latestOf(viewer)).statements).toMatchObject([{ startMs: 10 }, { startMs: 40 }]);
});

it("writes a report that holds the log and its libraries' licences", () => {
  const report = join(files.folder, 'report.html');
  expect(run(['view', '--out', report, files.save(LOG)])).toEqual({
    status: 0,
    stdout: `Wrote ${report}\n`,
    stderr: '',
  });
  expect(readFileSync(report, 'utf8')).toMatch(/SELECT \* FROM users.*\npreact \d/s);
  expect(run(['view', '--out', report], 'hello\n').status).toBe(2);
  expect(run(['view', '--out', join(report, 'x')], LOG).stderr).toContain('Cannot write');
});
