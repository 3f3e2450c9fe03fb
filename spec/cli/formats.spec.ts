import Ajv from 'ajv';
import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ENV, MAIN, scratch } from './command';
import { finding, jsonLines, nPlusOne, request, statement, times } from './lines';

// A repository, with the application in a folder of its workspace.
const files = scratch();
afterAll(files.remove);
const APP = join(files.folder, 'apps/shop');
mkdirSync(join(files.folder, '.git'));
mkdirSync(join(APP, 'src/folder.ts'), { recursive: true });
const CODE = times(12, (index) => `\t\tstep${index + 1}();`).join('\r\n');
files.save(CODE, 'apps/shop/src/shop.ts');

const SQL = 'SELECT * FROM a';
const before = files.save(request('GET /', [statement(SQL, 1)]));
const logWith = (...lines) => request('GET /', [statement(SQL, 1), ...lines]);

function inApp(args: string[], log) {
  const options = { cwd: APP, env: ENV, input: jsonLines(log), encoding: 'utf8' } as const;
  return spawnSync(process.execPath, [MAIN, ...args], options);
}
const diffAs = (format: string, log) => inApp(['diff', before, '-', '--format', format], log);

const WORSE = logWith(
  statement(SQL, 1),
  nPlusOne(SQL, { findingId: 'f1', hint: 'Use `{ a: true }`.' }),
  nPlusOne('SELECT 2', { findingId: 'f2', caller: '../../libs/my db.ts:3' }),
  finding('idleTransaction', 'idle transaction', { caller: '../../../outside.ts:1' }),
);

/** Text that would be a command, a link or a placeholder. */
const HOSTILE = logWith(
  nPlusOne('::error::sql', {
    message: '::stop-commands::a,line=1',
    caller: 'src/a,b%0A.ts:10',
    hint: '`a\n  ::add-mask::b\r::c` 100% ##[error]d ##vso[task.e] [f](https://g) \\](h) {0}\x1b',
  }),
);

describe('--format github', () => {
  const commandsIn = (text: string) => text.split(/[\r\n]/).filter((line) => /^\s*::/.test(line));

  it("annotates each new finding's line, from the repository's root", () => {
    const { status, stdout } = diffAs('github', WORSE);
    expect(status).toBe(1);
    expect(
      commandsIn(stdout)
        .map((line) => line.split('::')[1])
        .sort(),
    ).toEqual([
      'error file=apps/shop/src/shop.ts,line=10,title=n+1 queries',
      'error file=libs/my db.ts,line=3,title=n+1 queries',
      'error title=Routes with more statements',
      'warning title=idle transaction',
    ]);
    expect(stdout).toContain(`%0A${SQL}%0AFix: Use \`{ a: true }\`.`);
  });

  it("keeps a log's text inside its annotation", () => {
    const [command, ...others] = commandsIn(diffAs('github', HOSTILE).stdout);
    const [, properties, text] = /^::error (.*?)::(.*)$/.exec(command);
    expect([others, properties.split(',').map(decodeURIComponent)]).toEqual([
      [],
      ['file=apps/shop/src/a,b%0A.ts', 'line=10', 'title=::stop-commands::a,line=1'],
    ]);
    expect(decodeURIComponent(text)).toContain('Fix: `a\n  ::add-mask::b\\u000d::c` 100% ');
  });

  it.each([
    ['diff', before, '-'],
    ['diff', before, '-', '--markdown'],
    ['diff', before, '-', '--format', 'sarif'],
    ['digest'],
    ['digest', '--json'],
  ])("is the only output that gives a CI's runner commands: %s %#", (...args) => {
    const { stdout } = inApp(args, HOSTILE);
    expect(stdout).toContain('add-mask');
    expect(stdout).not.toMatch(/^\s*::|##(?:vso)?\[/m);
  });
});

describe('--format sarif', () => {
  const schema = { ...require('@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json') };
  // Ajv no longer knows draft 4, from which later drafts differ here only in these two names.
  delete schema.$schema;
  delete schema.id;
  const formats = { uri: URL.canParse, 'uri-reference': /^[\w%./~!*'()-]+$/, 'date-time': true };
  const fits = new Ajv({ strict: false, unicodeRegExp: false, formats } as object).compile(schema);

  function runIn(log) {
    const sarif = JSON.parse(diffAs('sarif', log).stdout);
    expect(fits(sarif) || fits.errors).toBe(true);
    expect(fits({ ...sarif, runs: [{ ...sarif.runs[0], results: [{}] }] })).toBe(false);
    return sarif.runs[0];
  }

  it('gives each new finding its rule, its line and its id', () => {
    const { results, tool } = runIn(WORSE);
    const rows = results.map(({ ruleId, level, locations, partialFingerprints = {} }) => {
      const { artifactLocation, region } = locations[0].physicalLocation;
      const id = Object.values(partialFingerprints);
      return [ruleId, level, `${artifactLocation.uri}:${region.startLine}`, ...id].join(' ');
    });
    expect(rows.sort()).toEqual([
      'idleTransaction warning apps/shop/package.json:1',
      'moreStatements error apps/shop/package.json:1',
      'nPlusOne error apps/shop/src/shop.ts:10 f1',
      'nPlusOne error libs/my%20db.ts:3 f2',
    ]);
    expect(tool.driver.rules).toHaveLength(3);
  });

  it('tells a clean run from one that shows nothing', () => {
    const slow = [statement(SQL, 900, { message: 'slow query' })];
    expect([runIn(logWith()), runIn(slow)]).toMatchObject([
      { results: [], invocations: [{ executionSuccessful: true }] },
      { results: [], invocations: [{ executionSuccessful: false }] },
    ]);
  });

  it("makes no link or placeholder of a log's text", () => {
    expect(runIn(HOSTILE).results[0].message.text).toContain(
      String.raw`[f\](https://g) \\\](h) {{0}}\u001b`,
    );
  });
});

it('takes --markdown for --format markdown, and refuses two formats or another', () => {
  const diff = (...args: string[]) => inApp(['diff', before, '-', ...args], WORSE);
  expect(diff('--markdown').stdout).toBe(diff('--format', 'markdown').stdout);
  expect([diff('--format', 'xml'), diff('--markdown', '--format', 'sarif')]).toMatchObject([
    { status: 2, stderr: expect.stringContaining('--format takes text, markdown, github, sarif') },
    { status: 2, stderr: expect.stringContaining('not both') },
  ]);
});

describe('the source around a caller', () => {
  const log = logWith(nPlusOne(SQL));

  it.each([[['digest']], [['diff', before, '-']]])('is shown in the terminal %#', (args) => {
    expect(inApp(args, log).stdout).toContain(
      [
        '   8 | step8();',
        '   9 | step9();',
        '> 10 | step10();',
        '  11 | step11();',
        '  12 | step12();',
      ]
        .map((line) => `    ${line}\n`)
        .join(''),
    );
  });

  it('is in nothing that is saved or posted', () => {
    const formats = ['markdown', 'github', 'sarif'].map((format) => diffAs(format, log));
    for (const { stdout } of [...formats, inApp(['digest', '--json'], log)]) {
      expect(stdout).toContain('src/shop.ts');
      expect(stdout).not.toContain('step10');
    }
  });

  it('is never that of a file outside the folder, or of one that is not source code', () => {
    const outside = files.save(CODE, 'apps/outside.ts');
    const settings = ['.env', '.env.js', 'key.json'];
    for (const name of settings) files.save(CODE, `apps/shop/${name}`);
    symlinkSync(outside, join(APP, 'src/link.ts'));
    symlinkSync(join(APP, 'key.json'), join(APP, 'src/key.ts'));
    symlinkSync(join(files.folder, 'apps'), join(APP, 'up'));
    const links = ['src/link.ts', 'src/key.ts', 'up/outside.ts'];
    const callers = [outside, '../outside.ts', ...settings, ...links, 'src/folder.ts', 'a\0.ts']
      .map((file) => `${file}:10`)
      .concat('src/shop.ts:13', 'src/shop.ts:0');
    const found = callers.map((caller) => nPlusOne(SQL, { caller }));
    const { stdout } = inApp(['digest', '--top', '99'], logWith(...found));
    expect(stdout.match(/Fix:/g)).toHaveLength(callers.length);
    expect(stdout).not.toContain('step');
  });

  it('cannot drive the terminal', () => {
    files.save('red("\x1b[31m")', 'apps/shop/src/red.js');
    const { stdout } = inApp(['digest'], logWith(nPlusOne(SQL, { caller: 'src/red.js:1' })));
    expect(stdout).toContain('> 1 | red("\\u001b[31m")');
  });
});
