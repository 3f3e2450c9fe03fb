// Each spec brings a message of the command about, and then does what it says.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { once } from 'node:events';
import { join } from 'node:path';
import pino from 'pino';
import { DataSource } from 'typeorm';
import { runJob, TracingLogger } from 'typeorm-tracing';
import { format } from 'winston';
import { codeOf, evaluate } from '../hints/follow';
import { dataOf, digestOf, ENV, MAIN, run, scratch, startViewer } from './command';
import { jsonLines, nPlusOne, request, statement, times } from './lines';
import { logOf, toNest, toWinston } from './real-logs';

const files = scratch();
afterAll(files.remove);

const LOG = times(3, (index) => {
  const sql = `SELECT * FROM t${index}`;
  return request(`GET /${index}`, [statement(sql, 1), nPlusOne(sql)]);
});

function refusalOf(log, args = ['digest']) {
  const { status, stdout, stderr } = run(args, log);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  return stderr;
}

const optionsIn = (code: string) => evaluate(`{ ${code} }`);

const hasEveryQuery = (log) =>
  expect(digestOf(log)).toMatchObject({
    onlySlow: false,
    groups: expect.arrayContaining([expect.objectContaining({ table: 'users', count: 6 })]),
  });

describe('a log that lacks its statements', () => {
  const json = toWinston(format.json());
  const LOGGERS = {
    winston: ({ level }) => toWinston(format.json(), level),
    pino: (options) => (stream) => pino({ level: options.level }, stream),
    NestJS: ({ logLevels }) => toNest({ json: true, logLevels }),
  };
  let advice: string[];
  beforeAll(() => (advice = codeOf(refusalOf(''))));

  it('gets the same advice from each message', async () => {
    const onlySlow = await logOf(json, {});
    const texts = [
      refusalOf('{"level":"info","message":"listening"}\n'),
      run(['digest'], onlySlow).stdout.split('\n\n')[0],
      run(['diff', files.save(LOG), '-'], onlySlow).stdout.split('\n\n')[0],
    ];
    expect(advice).toHaveLength(5);
    expect(texts.map(codeOf)).toEqual([advice, advice, advice]);
  });

  it.each([0, 1])("has them with setting %i of the TracingLogger's", async (index) => {
    hasEveryQuery(await logOf(json, await optionsIn(advice[index])));
  });

  it.each(Object.keys(LOGGERS))("has them once %s's own level is lowered too", async (name) => {
    const [ours, , level, nestLevel, nestOption] = advice;
    const logWith = async (own) => logOf(LOGGERS[name](own), await optionsIn(ours));
    const strict = { level: 'warn', logLevels: ['warn', 'error'] };
    expect(run(['digest'], await logWith(strict)).stdout).toContain(name);
    const levels = [...strict.logLevels, await evaluate(nestLevel)];
    hasEveryQuery(await logWith({ ...(await optionsIn(level)), [nestOption]: levels }));
  });

  it("has them once the TracingLogger takes the place of TypeORM's own", async () => {
    const outputWith = async (options) => {
      let text = '';
      jest.spyOn(console, 'log').mockImplementation((...words) => (text += `${words.join(' ')}\n`));
      jest.spyOn(process.stdout, 'write').mockImplementation((line) => Boolean((text += line)));
      const source = await new DataSource({
        type: 'sqljs',
        logging: true,
        ...options,
      }).initialize();
      await source.query('SELECT 1');
      await source.destroy();
      jest.restoreAllMocks();
      return text;
    };
    const [code] = codeOf(refusalOf(await outputWith({})));
    const { groups } = digestOf(await outputWith(await evaluate(`{ ${code} }`, { TracingLogger })));
    expect(groups).toContainEqual(expect.objectContaining({ sql: 'SELECT ?', count: 1 }));
  });

  it("shows a script in the viewer's requests once it is in runJob", async () => {
    const report = join(files.folder, 'job.html');
    const requestsWith = async (within) => {
      run(['view', '--out', report], await logOf(json, undefined, within));
      return dataOf(report).overview.requests;
    };
    expect(await requestsWith((work) => work())).toBe(0);
    expect(await requestsWith((work) => runJob('import', work))).toBe(1);
  });
});

describe('a log that is formatted for people', () => {
  it.each([
    ['simple', format.simple()],
    ['prettyPrint', format.prettyPrint()],
  ])("is read once winston's %s format is replaced", async (_, forPeople) => {
    const refusal = refusalOf(await logOf(toWinston(forPeople)));
    expect(refusal).toContain('formatted for people');
    hasEveryQuery(await logOf(toWinston(await evaluate(codeOf(refusal)[0], { format }))));
  });

  it('is read once NestJS writes JSON', async () => {
    const refusal = refusalOf(await logOf(toNest({})));
    expect(refusal).toContain('formatted for people');
    hasEveryQuery(await logOf(toNest(await optionsIn(codeOf(refusal)[1]))));
  });

  it('is read once the default logger writes to no terminal', () => {
    const outputTo = (isTTY: boolean) => {
      const program = `process.stdout.isTTY = ${isTTY};
        new (require('./dist/tracing-logger').TracingLogger)({ level: 'info' }).logQuery('SELECT 1')`;
      return spawnSync(process.execPath, ['-e', program], { env: ENV }).stdout;
    };
    expect(refusalOf(outputTo(true))).toContain('not to a terminal');
    expect(digestOf(outputTo(false)).statements).toBe(1);
  });
});

describe('a saved digest', () => {
  const verdictOf = (saved) => run(['diff', '-', files.save(LOG)], saved);

  it('that digest refuses is read by diff', () => {
    const saved = run(['digest', '--json'], LOG).stdout;
    expect(refusalOf(saved)).toContain('only `diff` reads');
    expect(verdictOf(saved)).toMatchObject({ status: 0, stderr: '' });
  });

  it.each([
    ['of a part', () => run(['digest', '--json', '--top', '1'], LOG).stdout],
    ['of another version', () => JSON.stringify({ ...digestOf(LOG), version: 2 })],
    ['that is damaged', () => JSON.stringify({ ...digestOf(LOG), routes: 1 })],
  ])('%s is read once it is saved again', (_, save) => {
    const [command] = codeOf(verdictOf(save()).stderr);
    expect(verdictOf(run(command.split(' '), LOG).stdout)).toMatchObject({ status: 0, stderr: '' });
  });
});

it.each([
  ['digest', [], /SELECT \* FROM t\d/g],
  ['diff', [files.save([statement('SELECT 1', 1)]), '-'], /SELECT \* FROM t\d/g],
])('shows the rest of %s with --top', (command, args, query) => {
  const shown = (top: string) => run([command, ...args, '--top', top], LOG).stdout;
  const [few, all] = [shown('1'), shown('3')];
  expect(few).toContain('and 2 more; --top N shows them');
  expect(all).not.toContain('more;');
  expect([few, all].map((text) => text.match(query).length)).toEqual([2, 6]);
});

it('shows without --markdown what is too long for a comment', () => {
  const many = times(5, (index) =>
    nPlusOne('q', { caller: `${index}.ts:1`, hint: `\`${'x'.repeat(20_000)}\`` }),
  );
  const args = ['diff', files.save(LOG), '-'];
  const markdown = run([...args, '--markdown'], many).stdout;
  expect(markdown).toContain('leave out `--markdown`');
  const fixesIn = (text: string) => text.match(/x+`/g).filter((fix) => fix.length > 20_000).length;
  expect([markdown, run(args, many).stdout].map(fixesIn)).toEqual([2, 5]);
});

it('has in --help each option that a refusal lists', () => {
  const help = run(['--help']).stdout.split('\n\n');
  for (const command of ['digest', 'diff', 'view']) {
    const listed = /The options are (.*); see --help/.exec(refusalOf('', [command, '--wrong']))[1];
    const section = help.find((text) => text.startsWith(`typeorm-tracing ${command}`));
    expect(listed.split(', ').sort()).toEqual(section.match(/(?<=^ {2})--[\w-]+/gm).sort());
  }
});

it('reads a named file where it refused to read the terminal', () => {
  const preload = files.save('process.stdin.isTTY = true', 'keyboard.js');
  const atTerminal = (...args: string[]) =>
    spawnSync(process.execPath, ['-r', preload, MAIN, 'digest', ...args], { env: ENV });
  expect(String(atTerminal().stderr)).toContain('Name a log file, or pipe a log in');
  expect(String(atTerminal(files.save(LOG)).stdout)).toContain('3 statements');
});

it('writes the report to a new file where it refused an old one', () => {
  const log = files.save(LOG);
  expect(refusalOf('', ['view', '--out', log, log])).toContain('Name a new file');
  run(['view', '--out', `${log}.html`, log]);
  expect(dataOf(`${log}.html`).overview.requests).toBe(3);
  expect(readFileSync(log, 'utf8')).toBe(jsonLines(LOG));
});

describe('the viewer', () => {
  const running = [];
  afterEach(() => Promise.all(running.splice(0).map(({ stop }) => stop())));
  const view = async (args: string[]) => running[running.push(await startViewer(args)) - 1];

  it('starts with --port 0 where the port was in use', async () => {
    const { port } = new URL((await view([])).url);
    const [, advice] = /it is in use\. (--port \d+) takes/.exec(
      refusalOf(LOG, ['view', '--port', port]),
    );
    const second = await view([files.save(LOG), ...advice.split(' ')]);
    expect((await second.ask('overview')).requests).toBe(3);
  });

  it('answers to the names that it gives when it refuses another', async () => {
    const { url } = await view([]);
    const answerTo = async (host: string) =>
      (await once(httpRequest(url, { headers: { host }, agent: false }).end(), 'response'))[0];
    const refusal = (await (await answerTo('shop.example')).toArray()).join('');
    for (const name of /as (\S+) or (\w+)/.exec(refusal).slice(1))
      expect((await answerTo(name)).resume().statusCode).toBe(200);
  });

  it('keeps with a larger --keep-mb the requests that it dropped', () => {
    const log = files.save(
      times(300, (n) => request('GET /', [statement(`${n}`.repeat(2000), 1)])),
    );
    const droppedWith = (megabytes: string) => {
      run(['view', log, '--out', `${log}.html`, '--keep-mb', megabytes]);
      return dataOf(`${log}.html`).overview.droppedRequests;
    };
    expect(droppedWith('1')).toBeGreaterThan(0);
    expect(droppedWith('20')).toBe(0);
  });
});
