import * as fs from 'node:fs';
import { Application, LOOP, script } from './run/application';

const app = new Application();
const REGISTER = ['--require', 'typeorm-tracing/register'];
const AS_WITHOUT = { code: 0, stdout: '12\n', stderr: '' };

app.write(
  'main.mjs',
  `import * as shop from './dist/shop.mjs'; console.log((await shop.titles(await shop.open())).length);`,
);
app.write('source.js', script('./src/shop.ts'));
app.write('worker.js', "new (require('node:worker_threads').Worker)('./main.js');");
app.write('fork.js', "require('node:child_process').fork('./main.js');");

it.each([
  ['CommonJS, with a source map beside it', [...REGISTER, 'main.js']],
  ['an ES module, with an inline one', ['--import', 'typeorm-tracing/register', 'main.mjs']],
  ['tsx', [...REGISTER, '--import', 'tsx', 'source.js']],
  ['tsx, for an ES module', [...REGISTER, '--import', 'tsx', 'main.mjs']],
  ['ts-node', [...REGISTER, '--require', 'ts-node/register/transpile-only', 'source.js']],
  ['a worker thread', [...REGISTER, 'worker.js']],
  ['a child process', [...REGISTER, 'fork.js']],
  ['a TypeORM that was loaded first', ['--require', 'typeorm', ...REGISTER, 'main.js']],
])("traces %s from its first statement, with the source's lines", async (_, args) => {
  const TS_NODE_COMPILER_OPTIONS = '{"module":"commonjs","moduleResolution":"node"}';
  const result = await app.logged(args, { TS_NODE_COMPILER_OPTIONS });
  expect(result).toMatchObject(AS_WITHOUT);
  expect(result.atLoop.map(({ caller }) => caller)).toEqual(Array(12).fill(LOOP));
  expect(result.lines[0]).toMatchObject({
    sql: expect.stringContaining('PRAGMA'),
    durationMs: expect.any(Number),
  });
});

it("leaves the application's own log and stack traces as they are", async () => {
  app.write(
    'own.js',
    `${script(undefined, '{ logging: true }')}
    console.log(new Error('at load').stack);
    process.once('beforeExit', () => shop.title({}).catch(({ stack }) => console.log(stack)));`,
  );
  const [plain, traced] = await Promise.all([
    app.start(['own.js']).ended,
    app.logged([...REGISTER, 'own.js']),
  ]);
  expect(plain.stdout).toMatch(/at load[^]*query: SELECT[^]*dist\/shop\.js/);
  // Node 20 adds a frame of its own below a callback, once any `AsyncLocalStorage` is in use.
  const stdout = traced.stdout.replace(/\n.*callbackTrampoline.*/, '');
  expect({ ...traced, stdout }).toMatchObject(plain);
  expect(traced.atLoop).toHaveLength(12);
});

it('loads next to nothing into a process that has no TypeORM', async () => {
  const list =
    "Object.keys(require.cache).map((file) => file.replace(/.*node_modules./, '')).join()";
  const { stdout } = await app.logged([...REGISTER, '--print', list]);
  expect(stdout.trim().split(',')).toEqual(
    ['register', 'register/loaders', 'register/notes'].map(
      (name) => `typeorm-tracing/dist/${name}.js`,
    ),
  );
});

it('gives spans to the SDK that the application has', async () => {
  app.write(
    'sdk.js',
    `const { NodeTracerProvider, SimpleSpanProcessor, InMemorySpanExporter } = require('@opentelemetry/sdk-trace-node');
    const exporter = new InMemorySpanExporter();
    new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
    process.on('exit', () => console.log(exporter.getFinishedSpans().filter(({ name }) => name === 'SELECT book').length));`,
  );
  const result = await app.start([...REGISTER, '--require', './sdk.js', 'main.js']).ended;
  expect(result).toEqual({ ...AS_WITHOUT, stdout: '12\n13\n' });
});

describe.each(['typeorm-tracing', 'other-copy'])('a DataSource that %s traces already', (name) => {
  if (name === 'other-copy') app.install('node_modules/other-copy');
  const program = (options: string, then = '') => `
    const { instrument, SpanSubscriber, TracingLogger } = require('${name}');
    const shop = require('./dist/shop.js');
    shop.open(${options}).then((dataSource) => { ${then}; return dataSource.query('SELECT * FROM book'); });`;

  it.each([
    ['a logger', program("{ logger: new TracingLogger({ level: 'silent' }) }")],
    ['a subscriber', program('{ subscribers: [SpanSubscriber] }')],
    ['instrument()', program('', 'instrument(dataSource)')],
  ])('with %s is not traced twice', async (_, text) => {
    app.write('traced.js', text);
    const { code, lines } = await app.logged([...REGISTER, 'traced.js']);
    expect(code).toBe(0);
    expect(lines.filter(({ sql }) => /^INSERT|^SELECT \* FROM book/.test(sql))).toHaveLength(2);
  });
});

it('traces each package of a workspace with its own TypeORM, though the root has none', async () => {
  const workspace = new Application();
  fs.rmSync(workspace.path('node_modules/typeorm'));
  for (const [home, release] of Object.entries({ api: 'typeorm-oldest', jobs: 'typeorm-1' })) {
    workspace.addShop(home);
    fs.symlinkSync(
      `${__dirname}/../../node_modules/${release}`,
      workspace.path(`${home}/node_modules/typeorm`),
    );
  }
  workspace.write(
    'both.js',
    `process.chdir('api'); {${script('./api/dist/shop.js')}} {${script('./jobs/dist/shop.js')}}`,
  );
  const { code, atLoop } = await workspace.traced(['both.js']);
  expect(code).toBe(0);
  expect(atLoop.map(({ caller }) => caller).sort()).toEqual(
    ['api', 'jobs'].flatMap((home) => Array(12).fill(`${home}/${LOOP}`)),
  );
});
