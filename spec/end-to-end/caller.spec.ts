import { Project, SHOP, shopInJavaScript } from './loading/project';

const MAPPED = '--enable-source-maps';
const TSC = ['--sourceMap', '--noCheck', '--noResolve', '--target', 'es2022', '--module', 'node16'];
const TS_NODE = JSON.stringify({
  compilerOptions: { target: 'es2022', module: 'commonjs' },
  'ts-node': { transpileOnly: true },
});

/** Each request's caller, as the comments in `source` mark it. */
function marked(file: string, source: string) {
  const marks = source.split('\n').flatMap((text, index) => {
    const [, request, name] = /; \/\/ (\w+) in (.+)$/.exec(text) ?? [];
    const caller = {
      location: `${file}:${index + 1}`,
      name: name === '<anonymous>' ? undefined : name,
    };
    return request ? [[request, caller] as const] : [];
  });
  expect(marks).toHaveLength(7);
  return Object.fromEntries(marks);
}

function expectCallers({ lines, spans }, file: string, source = SHOP, mayLackNames = false) {
  for (const [request, { location, name }] of Object.entries(marked(file, source))) {
    const callers = lines.filter((line) => line.requestId === request).map((line) => line.caller);
    expect([...new Set(callers)]).toEqual([location]);

    const own = spans.filter(({ attributes }) => attributes['request.id'] === request);
    expect(own.length > 0).toBe(request !== 'line');
    for (const { attributes } of own) {
      expect(`${attributes['code.file.path']}:${attributes['code.line.number']}`).toBe(location);
      expect(attributes['code.function.name'] ?? (mayLackNames ? name : undefined)).toBe(name);
    }
  }
}

function expectNoCallers({ lines, spans }) {
  expect(lines.map((line) => line.requestId)).toContain('read');
  expect(spans.map((span) => span.name)).toContain('insert User');
  expect(lines.filter((line) => 'caller' in line)).toEqual([]);
  const keys = spans.flatMap((span) => Object.keys(span.attributes));
  expect(keys.filter((key) => key.startsWith('code.'))).toEqual([]);
}

describe('in a path with spaces and brackets,', () => {
  const folder = 'my shop (v2)/src (old)';
  const project = new Project();
  const file = `${folder}/shop.ts`;
  project.write(file, SHOP);

  it('the caller is the TypeScript line after tsc, with source maps on', async () => {
    await project.tsc(...TSC, '--outDir', `${folder}/out`, file);
    expectCallers(await project.output(MAPPED, `${folder}/out/shop.js`), file);
  });

  it('the caller is the TypeScript line under ts-node', async () => {
    project.write('tsconfig.json', TS_NODE);
    expectCallers(await project.output('--require', 'ts-node/register', file), file);
  });

  it('the caller is the TypeScript line under tsx, in CommonJS', async () => {
    expectCallers(await project.output('--require', 'tsx/cjs', file), file);
  });

  it('the caller is the TypeScript line under tsx, in an ES module', async () => {
    const module = `${folder}/module.mts`;
    project.write(module, SHOP);
    expectCallers(await project.output('--import', 'tsx', module), module);
  });

  it('the caller is the line when an ES module under tsx imports CommonJS', async () => {
    const main = `${folder}/main.mts`;
    project.write(main, `import './shop.ts';`);
    expectCallers(await project.output('--import', 'tsx', main), file);
  });

  it('there is no caller in code from a `data:` URL, which holds its whole text', async () => {
    const run = `const code = ${JSON.stringify(shopInJavaScript('CommonJS'))};
      const filename = 'data:text/javascript,' + encodeURIComponent(code);
      require('node:vm').compileFunction(code, ['require', 'exports'], { filename })(require, {});`;
    project.write('from-url.js', run);
    expectNoCallers(await project.output('from-url.js'));
  });

  it.each([
    ['CommonJS', 'plain.cjs'],
    ['ESNext', 'plain.mjs'],
  ] as const)('the caller is the line of plain JavaScript (%s)', async (kind, name) => {
    const [plain, source] = [`${folder}/${name}`, shopInJavaScript(kind)];
    project.write(plain, source);
    expectCallers(await project.output(plain), plain, source);
  });

  it('the caller is the TypeScript line in a bundle with a source map', async () => {
    await project.bundle(file, `${folder}/bundle.js`, { sourcemap: true });
    expectCallers(await project.output(MAPPED, `${folder}/bundle.js`), file);
  });
});

it('the caller is never a file of a linked copy of the package', async () => {
  const project = new Project({ isLinked: true });
  const source = shopInJavaScript('CommonJS');
  project.write('shop.js', source);
  expectCallers(await project.output('shop.js'), 'shop.js', source);
});

// The source maps of TypeORM 1.x name files in the application's `src`, such as `src/repository/`.
describe('in `src`, beside the source maps of TypeORM,', () => {
  const project = new Project({ copiesTypeorm: true });
  const file = 'src/repository/UserRepository.ts';
  project.write(file, SHOP);

  it('the caller is found with source maps on', async () => {
    await project.tsc(...TSC, '--outDir', 'out', file);
    expectCallers(await project.output(MAPPED, 'out/UserRepository.js'), file);
  });

  it('the caller is found under tsx', async () => {
    expectCallers(await project.output('--require', 'tsx/cjs', file), file);
  });

  it.each([
    ['with TypeORM', 'out/bundle.js', {}],
    ['without TypeORM', 'out/bundle.js', { external: ['typeorm'] }],
    ["in a tool's cache", 'node_modules/.cache/bundle.js', {}],
  ])('the caller is found in a bundle %s', async (_, bundle, options) => {
    await project.bundle(file, bundle, { sourcemap: true, ...options });
    expectCallers(await project.output(MAPPED, bundle), file);
  });
});

describe('in a bundle,', () => {
  const project = new Project();
  project.write('shop.ts', SHOP);

  it('a source map gives the line of minified code, and never a minified name', async () => {
    await project.bundle('shop.ts', 'small.js', { minify: true, sourcemap: true });
    expectCallers(await project.output(MAPPED, 'small.js'), 'shop.ts', SHOP, true);
  });

  it("a source map with webpack's URLs gives a plain path", async () => {
    await project.bundle('shop.ts', 'url.js', { sourcemap: true, sourceRoot: 'webpack://shop/./' });
    expectCallers(await project.output(MAPPED, 'url.js'), 'shop.ts');
  });

  it('minified code that keeps its names has its function too', async () => {
    await project.bundle('shop.ts', 'named.js', { minify: true, keepNames: true, sourcemap: true });
    expectCallers(await project.output(MAPPED, 'named.js'), 'shop.ts');
  });

  it.each([
    ['both libraries are in it', {}],
    ['it is minified', { minify: true }],
    ['only TypeORM is in it', { external: ['typeorm-tracing'] }],
    ['only this package is in it', { external: ['typeorm'] }],
  ])('the caller is absent without a source map, when %s', async (_, options) => {
    await project.bundle('shop.ts', 'bundle.js', options);
    expectNoCallers(await project.output(MAPPED, 'bundle.js'));
  });

  it('the caller is absent when Node is not asked to read the source map', async () => {
    await project.bundle('shop.ts', 'unread.js', { sourcemap: true });
    expectNoCallers(await project.output('unread.js'));
  });

  it('an application that stays outside the bundle of its libraries keeps its caller', async () => {
    project.write('both.js', `export * from 'typeorm';\nexport * from 'typeorm-tracing';`);
    await project.bundle('both.js', 'libraries.js');
    const source = shopInJavaScript('CommonJS').replace(/"typeorm(-tracing)?"/g, '"./libraries"');
    project.write('outside.js', source);
    expectCallers(await project.output('outside.js'), 'outside.js', source);
  });
});
