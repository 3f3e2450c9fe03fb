import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Project, TYPEORM } from './loading/project';

const read = (file: string) => readFileSync(join(__dirname, 'caller', file), 'utf8');
const [FRAMEWORK, APP] = [read('framework.js'), read('on-framework.js')];

function lineOf(source: string, mark: string) {
  return source.split('\n').findIndex((text) => text.endsWith(`// ${mark}`)) + 1;
}

const inApp = (mark: string) => `app.js:${lineOf(APP, mark)}`;

const callersOf = (lines, request?: string) => [
  ...new Set(
    lines.filter((line) => line.requestId === request && line.sql).map((line) => line.caller),
  ),
];

describe.each([
  ['npm', 'node_modules/@shop/core'],
  ['pnpm', 'node_modules/.pnpm/@shop+core@1.0.0/node_modules/@shop/core'],
])('through a framework that %s installed,', (_, home) => {
  const project = new Project();
  project.write(`${home}/index.js`, FRAMEWORK);
  if (home.includes('.pnpm')) project.linkPackage('@shop/core', home);
  project.write('app.js', APP);
  const inFramework = (mark: string) => `${home}/index.js:${lineOf(FRAMEWORK, mark)}`;
  const run = (options: object, program = 'app.js') =>
    project.output('--enable-source-maps', program, JSON.stringify(options));

  let lines;
  beforeAll(async () => (lines = await run({})));

  it.each(['read', 'write', 'anonymous'])(
    'the caller is the line that awaits it (%s)',
    (request) => {
      expect(callersOf(lines, request)).toEqual([inApp(request)]);
    },
  );

  it("the caller of TypeORM's own statements is the line that awaits `initialize()`", () => {
    expect(callersOf(lines, undefined)).toEqual([inApp('initialize')]);
  });

  it("the caller is the framework's line where the application has no frame", () => {
    expect(callersOf(lines, 'alone')).toEqual([inFramework('finds')]);
  });

  it('a loop is an N+1 of its line, and six lines with one call each are none', () => {
    expect(lines.filter(({ message }) => message === 'n+1 queries')).toMatchObject([
      { requestId: 'loop', caller: inApp('loop'), count: 6 },
    ]);
    expect(callersOf(lines, 'lines')).toHaveLength(6);
  });

  it("a library's own line on the logger has no caller", () => {
    expect(lines.find(({ message }) => message === 'hello')).not.toHaveProperty('caller');
  });

  it('a rare failure has its caller 50 frames down, after many shallow calls', async () => {
    const failures = await run({ level: 'error' });
    expect(failures.map(({ requestId, caller }) => [requestId, caller])).toEqual([
      ['deep', inApp('deep')],
      ['awaited', inApp('awaited')],
      ['beyond', inFramework('inserts')],
    ]);
  });

  it('`include` makes it count as the application, but never TypeORM or this package', async () => {
    const included = await run({
      caller: { include: ['@shop/core', basename(TYPEORM), 'typeorm-tracing'] },
    });
    expect(callersOf(included, 'read')).toEqual([inFramework('finds')]);
    expect(callersOf(included, 'deep')).toEqual([inFramework('inserts')]);
  });

  it('`include` takes whole names, and what calls a skipped wrapper is no caller', async () => {
    const others = await run({ caller: { include: ['core', '@shop/co'], skip: ['wrapper'] } });
    expect(callersOf(others, 'read')).toEqual([inApp('read')]);
    expect(callersOf(others, 'wrapped')).toEqual([undefined]);
  });

  it('a bundle with a source map has the same callers', async () => {
    await project.bundle('app.js', 'mapped.js', { sourcemap: true });
    const bundled = await run({}, 'mapped.js');
    expect(bundled.map(({ caller }) => caller)).toEqual(lines.map(({ caller }) => caller));
  });

  it('it is not blamed for what a bundle without a source map runs', async () => {
    await project.bundle('app.js', 'bundle.js', { external: ['@shop/core'] });
    expect(callersOf(await run({}, 'bundle.js'), 'wrapped')).toEqual([undefined]);
  });
});
