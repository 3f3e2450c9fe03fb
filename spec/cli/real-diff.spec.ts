import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { runJob } from 'typeorm-tracing';
import { baselineText } from '../../lib/digest/baseline';
import { isTestCode } from '../../lib/digest/test-code';
import { digestOf, ENV, run, scratch } from './command';
import { linesOf } from './real-app';

const files = scratch();
afterAll(files.remove);

const diff = (before, after) => run(['diff', files.save(before), '-'], after);
const baselineOf = (log) => baselineText(digestOf(log));
const TOTALS = { level: 'warn', queryTotals: true };

/** What `diff` says against a committed baseline, which has to agree with its log. */
async function verdictOn(before, after, options?) {
  const [first, second] = [await linesOf(before, options), await linesOf(after, options)];
  const verdict = diff(baselineOf(first), second);
  expect(diff(first, second).status).toBe(verdict.status);
  return verdict;
}

const loopOn = (path: string, count: number) => (app) => app.get(path, () => app.loop(count));
const readThen = (late) => (app) =>
  app.get('/a', async ({ respond }) => {
    await app.read();
    await late(app, respond);
  });

it.each([
  [
    'a known N+1 that is far longer on a new route',
    loopOn('/a', 6),
    loopOn('/b', 300),
    '6 → 300 calls',
  ],
  [
    'an N+1 after the response',
    readThen(() => {}),
    readThen((app, respond) => respond().then(() => app.loop(6))),
    'GET /a: 1 → 7 statements',
  ],
  [
    'a loop that grows outside any request',
    (app) => app.loop(6),
    (app) => app.loop(60),
    'More statements outside requests',
  ],
  [
    "a new mistake in a test's unit",
    (app) => runJob('test: a', () => app.read()),
    (app) => runJob('test: a', () => app.cutJoin()),
    'limit cuts a join',
  ],
])('fails for %s', async (_, before, after, text) => {
  for (const options of [{}, TOTALS]) {
    expect(await verdictOn(before, after, options)).toMatchObject({
      status: 1,
      stdout: expect.stringContaining(text),
    });
  }
});

/** Requests in this order, of which the first loads the settings. */
const sharing =
  (...requests: [path: string, reads: number][]) =>
  async (app) => {
    let settings;
    for (const [path, reads] of requests) {
      await app.get(path, async () => {
        await (settings ??= app.settings());
        await app.loop(reads);
      });
    }
  };

it.each([
  ['a renamed route with a known N+1', loopOn('/a', 6), loopOn('/b', 6)],
  [
    'an insert that lands on the other side of the response',
    readThen((app, respond) => respond().then(app.audit)),
    readThen((app) => app.audit()),
  ],
  [
    'a value that another route now loads',
    sharing(['/a', 1], ['/b', 2]),
    sharing(['/b', 2], ['/a', 1]),
  ],
  [
    'the same with one more test',
    sharing(['/a', 1], ['/b', 2]),
    sharing(['/b', 2], ['/a', 1], ['/b', 2]),
  ],
  [
    'a value that a heavier request of the route now loads',
    sharing(['/a', 1], ['/a', 2]),
    sharing(['/a', 2], ['/a', 1]),
  ],
  [
    'identical reads that come closer together',
    readThen(async (app) => {
      for (let count = 0; count < 6; count += 1) await sleep(12).then(app.settings);
    }),
    readThen(async (app) => {
      for (let count = 0; count < 6; count += 1) await app.settings();
    }),
  ],
])('passes %s', async (_, before, after) => {
  for (const options of [{}, TOTALS]) {
    expect(await verdictOn(before, after, options)).toMatchObject({
      status: 0,
      stdout: expect.not.stringMatching(/Routes with (more|fewer)/),
    });
  }
});

it('passes a test that is renamed, loops longer and has more set-up', async () => {
  const suite = (name: string, count: number) => async (app) => {
    await app.loop(count);
    await runJob(`test: ${name}`, () => app.loop(count));
  };
  expect(await verdictOn(suite('a', 6), suite('b', 60))).toMatchObject({ status: 0 });
});

it('still fails for a route that gains a statement while a value changes places', async () => {
  const [before, after] = [sharing(['/a', 1], ['/b', 2]), sharing(['/b', 3], ['/a', 1])];
  expect(await verdictOn(before, after)).toMatchObject({ status: 1 });
  // The route that gains it is the one that no longer loads the value.
  expect(await verdictOn(before, sharing(['/b', 2], ['/a', 2]))).toMatchObject({ status: 1 });
});

it("does not count the query cache's own statements", async () => {
  const twice = (cache) => (app) =>
    app.get('/a', async () => {
      await app.read({ cache, where: { id: 1 } });
      await app.read({ cache, take: 1 });
    });
  for (const options of [{}, TOTALS]) {
    const cached = await linesOf(twice(true), options, { cache: true });
    expect(digestOf(cached).routes).toMatchObject([{ maxStatements: 2 }]);
    expect(diff(cached, await linesOf(twice(false), options)).stdout).not.toContain('Routes with');
  }
});

it('cannot tell where totals have no room for a job, and can with lines', async () => {
  const jobs = (reads: number) => async (app) => {
    for (let job = 1; job <= 250; job += 1)
      await runJob(`job ${job}`, () => app.loop(job === 241 ? reads : 1));
  };
  const { status, stdout } = await verdictOn(jobs(1), jobs(3), TOTALS);
  expect([status, stdout]).toEqual([2, expect.stringMatching(/^Cannot tell.*`level: 'info'`/s)]);
  expect((await verdictOn(jobs(1), jobs(3))).stdout).toContain('job 241: 1 → 3');
});

it('cannot tell from a log at warn, unless it has a new finding', async () => {
  const before = await linesOf(loopOn('/a', 6));
  const atWarn = (work) => linesOf(work, { level: 'warn' });
  expect(diff(before, await atWarn(loopOn('/a', 9)))).toMatchObject({
    status: 2,
    stdout: expect.stringContaining('After: the number of statements and their time are unknown'),
  });
  expect(diff(before, await atWarn((app) => app.cutJoin())).status).toBe(1);
});

describe('a baseline', () => {
  const TESTS = [
    loopOn('/a', 6),
    loopOn('/a', 8),
    (app) => app.get('/b', app.cutJoin),
    (app) => runJob('test: loops', () => app.loop(20)),
  ];
  const suite = (tests) =>
    linesOf(async (app) => {
      for (const test of tests) await test(app);
    });

  it('is the same, byte for byte, in another order and with lines moved', async () => {
    const moved = JSON.stringify(await suite(TESTS.toReversed())).replaceAll('.js:', '.js:1');
    expect(baselineOf(JSON.parse(moved))).toBe(baselineOf(await suite(TESTS)));
  });

  it('has no trace of a schema that each run makes, and lets a value change places there', async () => {
    const inSchema = (schema: string, paths: string[]) =>
      linesOf(async (app) => {
        await app.query(`ATTACH ':memory:' AS ${schema}`);
        for (const table of ['settings', 'items'])
          await app.query(`CREATE TABLE ${schema}.${table} (id)`);
        let settings;
        for (const path of paths) {
          await app.get(path, async () => {
            await (settings ??= app.query(`SELECT * FROM "${schema}"."settings"`));
            await app.query(`SELECT * FROM "${schema}"."items"`);
          });
        }
      }).then((lines) => lines.filter(({ sql }) => !sql?.startsWith('ATTACH')));
    const baseline = baselineOf(await inSchema('run_1f', ['/a', '/b']));
    expect(baseline).toContain('SELECT * FROM settings');
    expect(baselineOf(await inSchema('run_9c', ['/a', '/b']))).toBe(baseline);
    expect(diff(baseline, await inSchema('run_9c', ['/b', '/a']))).toMatchObject({
      status: 0,
      stdout: expect.not.stringMatching(/Routes with|queries/i),
    });
  });

  it('names the entry that is fixed, and loses only its lines', async () => {
    const [before, after] = [await suite(TESTS), await suite(TESTS.toSpliced(2, 1))];
    expect(diff(baselineOf(before), after)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(
        /are gone\n +limit cuts a join \(User user orders\) at src\/real-app.js/,
      ),
    });
    const [had, has] = [before, after].map((log) => baselineOf(log).split(/,?\n/));
    expect(has.filter((line) => !had.includes(line))).toEqual([]);
    expect(had.length - has.length).toBe(3);
  });
});

it('lists a finding in test code apart, and passes', async () => {
  const after = JSON.stringify(await linesOf((app) => app.cutJoin())).replaceAll('src/', 'test/');
  expect(diff(await linesOf((app) => app.read()), JSON.parse(after))).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/in tests, fixtures and seeds\n +limit cuts a join/),
  });
});

it('knows test code by its path', () => {
  const tests = [
    'test/a.ts',
    'a/__tests__/b.js',
    'a.spec.ts',
    'src/a.e2e-spec.ts',
    'db\\seeds\\a.ts',
    'src/seed.ts',
  ];
  const others = ['src/latest/a.ts', 'src/ab-test.ts', 'src/seed.service.ts', 'src/contest.ts'];
  expect([...tests, ...others].filter((path) => isTestCode(`${path}:1`))).toEqual(tests);
});

describe('what the released version wrote', () => {
  const cwd = join(__dirname, 'fixtures/released');
  const read = (name: string) => readFileSync(join(cwd, name), 'utf8');
  const saved = JSON.parse(read('digest.json'));

  it('gives the digest that it gave then', () => {
    // Wrong results now come first.
    expect(digestOf(read('info.log'))).toMatchObject({
      ...saved,
      findings: saved.findings.toReversed(),
    });
    expect(digestOf(read('warn.log'))).toMatchObject({
      onlySlow: true,
      skippedLines: 0,
      findings: [{ kind: 'limitedJoin' }, { kind: 'nPlusOne' }],
    });
  });

  it('is a baseline for a new log of the same application', () => {
    const log = execFileSync(process.execPath, ['shop.js', 'info'], { cwd, env: ENV }).toString();
    const withSchema = log.replace(/(FROM|JOIN) /g, '$1 \\"run_1f\\".');
    for (const before of [read('digest.json'), read('info.log')]) {
      for (const after of [log, withSchema]) {
        expect(diff(before, after)).toMatchObject({
          status: 0,
          stdout: expect.not.stringMatching(/finding|Routes/i),
        });
      }
    }
    const without = JSON.stringify({ ...saved, findings: saved.findings.slice(1) });
    expect(diff(without, log).stdout).toMatch(/^Worse: 1 new finding/);
  });
});
