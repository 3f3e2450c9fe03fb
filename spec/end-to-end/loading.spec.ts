import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Project, SHOP } from './loading/project';

const ENTRY_POINTS = ['', '/express', '/fastify', '/http', '/testing'].map(
  (path) => `typeorm-tracing${path}`,
);

function projectWith(program: string) {
  const project = new Project();
  project.write(program, readFileSync(join(__dirname, 'loading', program), 'utf8'));
  return project;
}

describe('the lines and spans', () => {
  const project = new Project();
  project.write('shop.ts', SHOP);

  /** What the shop gives, less the ids and times that differ from run to run. */
  async function telemetry(...args: string[]) {
    const output = await project.output('--enable-source-maps', ...args);
    return JSON.parse(JSON.stringify(output), (key, value) =>
      /^(trace_id|span_id|dbUnitId|dbTransactionId)$|Ms$|_ms$/.test(key) ? typeof value : value,
    );
  }

  let packageFirst;
  beforeAll(async () => {
    await project.bundle('shop.ts', 'shop.js', { sourcemap: true, packages: 'external' });
    packageFirst = await telemetry('--require', 'typeorm-tracing', 'shop.js');
    expect(packageFirst.lines.map((line) => line.message)).toContain('query failed');
    expect(packageFirst.spans.map((span) => span.name)).toContain('insert User');
  });

  it('are the same when the package is imported after TypeORM', async () => {
    expect(await telemetry('--require', 'typeorm', 'shop.js')).toEqual(packageFirst);
  });

  it('are the same when the package is bundled with TypeORM', async () => {
    await project.bundle('shop.ts', 'bundle.js', { sourcemap: true });
    expect(await telemetry('bundle.js')).toEqual(packageFirst);
  });

  it('differ only in the names of error classes and functions when those are minified', async () => {
    const withoutNames = (output: object) =>
      JSON.parse(JSON.stringify(output), (key, value) =>
        ['type', 'error.type', 'code.function.name'].includes(key) ? undefined : value,
      );
    await project.bundle('shop.ts', 'small.js', { sourcemap: true, minify: true });
    expect(withoutNames(await telemetry('small.js'))).toEqual(withoutNames(packageFirst));
  });
});

describe('importing the package', () => {
  const project = projectWith('changes.js');
  const loadedBy = (code: string) =>
    project.output(
      '--print',
      `${code};
      const files = Object.keys(require.cache).map((file) => file.split(path.sep));
      JSON.stringify(['winston', 'cls-hooked'].filter((name) => files.some((parts) => parts.includes(name))))`,
    );

  it('loads neither winston nor cls-hooked, and nor does making a logger', async () => {
    const imports = ENTRY_POINTS.map((name) => `require('${name}');`).join('');
    expect(await loadedBy(`${imports} new (require('typeorm-tracing').TracingLogger)()`)).toEqual(
      [],
    );
    expect(await loadedBy(`require('winston'); require('cls-hooked')`)).toHaveLength(2);
  });

  it('changes no global, no prototype of TypeORM and no promise', async () => {
    // TypeORM makes this for whichever class comes first: it takes only registered subscribers.
    const registry = 'globalThis.typeormMetadataArgsStorage';
    expect(await project.output('changes.js', ...ENTRY_POINTS)).toEqual([registry]);
    expect(await project.output('changes.js', 'cls-hooked')).toContain('process.namespaces');
  });
});

describe('a second copy of the package', () => {
  const project = new Project();
  project.install('other/node_modules/typeorm-tracing');
  const warningsOf = async (code: string) => {
    const { code: exitCode, stderr } = await project.node(
      '--eval',
      `const { DataSource } = require('typeorm');
      require('typeorm-tracing').instrument(new DataSource({ type: 'sqljs' }));
      const other = require('./other/node_modules/typeorm-tracing');
      ${code}; ${code}`,
    );
    expect({ exitCode, stderr }).toMatchObject({ exitCode: 0 });
    return stderr.match(/TypeormTracingWarning: .*/g) ?? [];
  };

  it.each([
    'other.runWithContext({}, () => {})',
    'other.withSpan(() => {})',
    "other.instrument(new DataSource({ type: 'sqljs' }))",
  ])('gives one warning that names both, at %s', async (code) => {
    expect(await warningsOf(code)).toEqual([
      expect.stringMatching(/Two copies .*typeorm-tracing.dist and in .*other.node_modules/),
    ]);
  });

  it('gives none while it is not used, and nor do the same files loaded anew', async () => {
    const anew = `for (const file in require.cache) if (file.includes('dist')) delete require.cache[file];
      require('typeorm-tracing').withSpan(() => {})`;
    expect(await warningsOf(anew)).toEqual([]);
  });
});

describe('an SDK with a copy of @opentelemetry/api of its own', () => {
  const project = new Project();

  it.each([
    ['an older one gives one warning', '1.4.0', 0, [expect.stringContaining('api 1.4.0 and')]],
    ['one of the same version gives spans', undefined, 2, []],
  ])('%s', async (_, version, spans, warnings) => {
    const { stdout, stderr } = await project.node(
      '--eval',
      `const { withSpan } = require('typeorm-tracing');
      withSpan('before the SDK', () => {});
      for (const file in require.cache) if (file.includes('opentelemetry')) delete require.cache[file];
      const own = require(path.join(require.resolve('@opentelemetry/api'), '../version'));
      own.VERSION = ${JSON.stringify(version)} ?? own.VERSION;
      const sdk = require('@opentelemetry/sdk-trace-node');
      const exporter = new sdk.InMemorySpanExporter();
      new sdk.NodeTracerProvider({ spanProcessors: [new sdk.SimpleSpanProcessor(exporter)] }).register();
      for (const name of ['one', 'two']) withSpan(name, () => {});
      console.log(exporter.getFinishedSpans().length)`,
    );
    expect(stderr.match(/TypeormTracingWarning: .*/g) ?? []).toEqual(warnings);
    expect(stdout).toBe(`${spans}\n`);
  });
});

describe.each([
  ['query', 'no such table: nowhere'],
  ['save', 'NOT NULL constraint failed'],
  ['runWithContext', 'out of stock'],
])('an unhandled rejection of %s', (name, message) => {
  const project = projectWith('rejection.js');

  it('ends the process with the same report as without the package', async () => {
    const report = async (mode: string) => {
      const { stderr, ...rest } = await project.node('rejection.js', name, mode);
      // The package's wrappers are frames of the stack, and can push others off its end.
      return { ...rest, stderr: stderr.replace(/^ +at .*?( \{)?\n/gm, '') };
    };
    const plain = await report('plain');
    expect(plain).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
    expect(await report('traced')).toEqual(plain);
  });

  it('reaches a listener once, with the promise that the application was given', async () => {
    const plain = await project.output('rejection.js', name, 'plain', 'listen');
    expect(plain).toEqual([{ error: expect.stringContaining(message), isReturnedPromise: true }]);
    expect(await project.output('rejection.js', name, 'traced', 'listen')).toEqual(plain);
  });
});
