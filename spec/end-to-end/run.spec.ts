import * as fs from 'node:fs';
import { Application, COMMAND, LOOP, NODE, script } from './run/application';

const app = new Application();
const runNode = (args: string[], options: string[] = [], env?: object) =>
  app.run([...options, '--', NODE, ...args], env);

afterEach(() => expect(fs.readdirSync(app.path('tmp'))).toEqual(['.keep']));

it("passes on the command's arguments, input, output and status, and adds the digest", async () => {
  app.write(
    'echo.js',
    `require('typeorm'); process.stdout.write(require('node:fs').readFileSync(0) + process.argv.slice(2).join('|') + '\\n');
    console.error('its own'); process.exitCode = 7; ${script()}`,
  );
  const { child, ended } = app.start([
    COMMAND,
    'run',
    '--',
    NODE,
    'echo.js',
    '--help',
    'a b',
    '$c',
  ]);
  child.stdin.end('typed ');
  const { code, stdout, stderr } = await ended;
  expect({ code, stdout }).toEqual({ code: 7, stdout: 'typed --help|a b|$c\n12\n' });
  expect(stderr).toMatch(/^its own\n\n\d+ statements took/);
  expect(stderr).toContain(LOOP);
  expect(stderr).not.toMatch(/(CREATE TABLE|sqlite_master).*\n {4}INSERT/s);
});

it('keeps NODE_OPTIONS, in folders with spaces too, and lets only its owner read the log', async () => {
  app.install('my "tools"/node_modules/typeorm-tracing');
  app.write(
    'my hooks/mode.js',
    "console.log((require('node:fs').statSync(process.env.TYPEORM_TRACING_LOG ?? '.').mode & 0o777).toString(8));",
  );
  const args = [`my "tools"/${COMMAND}`, 'run', '--', NODE, 'main.js'];
  const { stdout, stderr } = await app.start(args, {
    NODE_OPTIONS: '--require "./my hooks/mode.js"',
  }).ended;
  expect(stdout).toMatch(/\n600\n12\n$/);
  expect(stderr).toContain(LOOP);
});

it('adds to a log that is named, and reports only this run', async () => {
  const env = { TYPEORM_TRACING_LOG: 'kept.log' };
  const counts = [];
  while (counts.length < 2) counts.push(parseInt((await runNode(['main.js'], [], env)).stderr));
  expect(counts[1]).toBe(counts[0]);
  expect(app.read('kept.log').match(/"fingerprint"/g)).toHaveLength(2 * counts[0]);
});

describe('a signal', () => {
  app.write(
    'server.js',
    `for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => console.log(signal));
    process.on('SIGHUP', () => process.exit(3));
    setInterval(() => {}, 1000); ${script()}`,
  );

  it.each([
    ['SIGINT', 'the group, as Ctrl-C is', -1],
    ['SIGINT', 'run alone', 1],
    ['SIGTERM', 'the group', -1],
    ['SIGTERM', 'run alone', 1],
  ])('reaches the command once: %s sent to %s', async (signal, _, sign) => {
    const { child, ended, prints } = app.start([COMMAND, 'run', '--', NODE, 'server.js']);
    await prints(/^12/);
    process.kill(sign * child.pid!, signal);
    await prints(/SIG/);
    // Signals are passed on in order, so a repeat would come before this one.
    child.kill('SIGHUP');
    expect(await ended).toEqual({
      code: 3,
      stdout: `12\n${signal}\n`,
      stderr: expect.stringContaining(LOOP),
    });
  });

  it.each([
    ['SIGINT', 'SIGINT'],
    ['SIGKILL', 137],
  ])('that ends the command loses no line: %s', async (signal, code) => {
    app.write(
      'killed.js',
      `console.log = () => process.kill(process.pid, '${signal}'); setInterval(() => {}, 1000); ${script()}`,
    );
    expect(await runNode(['killed.js'])).toMatchObject({
      code,
      stderr: expect.stringMatching(/ 12 .* 12 +src\/shop/),
    });
  });
});

describe('when nothing is traced', () => {
  app.write('old/node_modules/typeorm/package.json', '{ "name": "typeorm", "version": "0.2.45" }');
  app.write('old/node_modules/typeorm/connection/Connection.js', '');
  app.write('entry.js', script());
  app.write('marked.js', `require('typeorm-tracing/register'); ${script()}`);
  const evaluate = (code: string) => [NODE, '--eval', code];

  it.each([
    ['started no Node.js process', ['true']],
    ['no DataSource was initialised', evaluate("require('typeorm')")],
    [
      'uses TypeORM 0.2.45',
      evaluate("require('./old/node_modules/typeorm/connection/Connection')"),
    ],
    [
      'is for MongoDB',
      evaluate(
        "require('typeorm').DataSource.prototype.initialize.call({ options: { type: 'mongodb' } }).catch(() => {})",
      ),
    ],
    [
      'sent no statement',
      evaluate(
        "new (require('typeorm').DataSource)({ type: 'sqljs', driver: { Database: class { constructor() { throw new Error(); } } } }).initialize().catch(() => {})",
      ),
    ],
  ])('it says: %s', async (reason, command) => {
    const { code, stderr } = await app.run(['--', ...command]);
    expect(code).toBe(0);
    expect(stderr).toMatch(new RegExp(`^\ntypeorm-tracing: Nothing was traced. .*${reason}`));
    expect(stderr).not.toContain('No findings');
  });

  it('says first that the command failed', async () => {
    const { code, stderr } = await runNode(['none.js']);
    expect(code).toBe(1);
    expect(stderr).toContain('The command failed, and nothing was traced.');
  });

  it('says so too of a part of the application', async () => {
    const { stderr } = await runNode([
      '--require',
      './old/node_modules/typeorm/connection/Connection',
      'main.js',
    ]);
    expect(stderr).toMatch(/statements took[^]*Not everything was traced. .*0\.2\.45/);
  });

  it('names the line for a bundle, which then is traced', async () => {
    await app.bundle('entry.js', 'out/entry.js');
    expect((await runNode(['out/entry.js'])).stderr).toContain(
      "`import 'typeorm-tracing/register'`",
    );
    await app.bundle('marked.js', 'out/marked.js', { sourcemap: true });
    expect((await app.traced(['out/marked.js'])).atLoop).toHaveLength(12);
  });
});

describe('a baseline', () => {
  const job = (then: string) => `
    const shop = require('./dist/shop.js');
    shop.open().then((dataSource) => require('typeorm-tracing').runJob('export', () => ${then}));`;
  app.write('good.js', job('shop.title(dataSource, 1)'));
  app.write('bad.js', job('shop.titles(dataSource)'));

  beforeAll(async () => {
    expect(await runNode(['good.js'], ['--save', 'good.json'])).toMatchObject({ code: 0 });
    expect(await runNode(['bad.js'], ['--save', 'bad.json'])).toMatchObject({ code: 0 });
  });

  it.each([
    ['good.json', 'bad.js', 1, /^Worse/m],
    ['bad.json', 'bad.js', 0, /^No worse/m],
    ['bad.json', 'good.js', 0, /gone[^]*n\+1 queries/],
  ])('%s judges %s with status %i', async (baseline, program, code, verdict) => {
    const result = await runNode([program], ['--baseline', baseline]);
    expect(result).toEqual({ code, stdout: '', stderr: expect.stringMatching(verdict) });
  });

  it('gives its verdict in another format, in a file', async () => {
    const { code } = await runNode(
      ['bad.js'],
      ['--baseline', 'good.json', '--format', 'sarif', '--out', 'new.sarif'],
    );
    expect(code).toBe(1);
    expect(JSON.parse(app.read('new.sarif')).runs[0].results).toContainEqual(
      expect.objectContaining({ ruleId: 'nPlusOne' }),
    );
  });

  it.each(['--baseline', '--save'])(
    'stays, and %s exits 2, after a run of nothing',
    async (flag) => {
      const saved = app.read('good.json');
      expect(await app.run([flag, 'good.json', '--', 'true'])).toMatchObject({ code: 2 });
      expect(app.read('good.json')).toBe(saved);
    },
  );
});

it.each([
  [['echo', 'ran'], 'Put the command after --'],
  [['--'], 'Put the command after --'],
  [['--', 'no-such-command'], 'Cannot run "no-such-command": there is no such command'],
  [['--baseline', 'none.json', '--', 'echo', 'ran'], 'none.json'],
  [['--save', 'none/new.json', '--', 'echo', 'ran'], 'none/new.json'],
  [['--save', 'main.js', '--', 'echo', 'ran'], 'would overwrite main.js'],
  [['--format', 'github', '--', 'echo', 'ran'], 'need --baseline'],
])('refuses %j before anything runs', async (args, message) => {
  expect(await app.run(args)).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

it('adds plans with --explain', async () => {
  app.write(
    'waits.js',
    `${script()}; const log = process.env.TYPEORM_TRACING_LOG;
    setInterval(() => require('node:fs').readFileSync(log, 'utf8').includes('"query plan"') && process.exit(), 50);`,
  );
  const { lines } = await app.logged([COMMAND, 'run', '--explain', '--', NODE, 'waits.js']);
  expect(lines).toContainEqual(expect.objectContaining({ message: 'query plan', table: 'book' }));
});

it('keeps the viewer after the command, until Ctrl-C, and then has its status', async () => {
  app.write('fails.js', `process.exitCode = 5; ${script()}`);
  const { child, ended, prints } = app.start([COMMAND, 'run', '--view', '--', NODE, 'fails.js']);
  const [, url] = await prints(/The viewer is at (\S+)[^]*stays until Ctrl-C/);
  expect((await fetch(url)).status).toBe(200);
  child.kill('SIGINT');
  expect(await ended).toMatchObject({ code: 5, stdout: '12\n' });
});

it('says again where the viewer is, after a watcher has cleared the terminal', async () => {
  app.write('watch.js', `console.error('\\x1bc'); setInterval(() => {}, 1000); ${script()}`);
  const { child, ended, prints } = app.start([COMMAND, 'run', '--view', '--', NODE, 'watch.js']);
  await prints(/(The viewer is at[^]*){2}/);
  child.kill('SIGINT');
  expect((await ended).stderr.split('\x1bc')[1]?.match(/The viewer is at/g)).toHaveLength(1);
});
