import { Application, LOOP } from './run/application';

const app = new Application();

/** Only `lists` and the request have an N+1: the other reads are spread over tests, or in a hook. */
const suite = (before: string) => `
  describe('shop', () => {
    let dataSource;
    ${before}(async () => { dataSource = await shop.open(); });
    beforeEach(async () => { for (let id = 0; id < 12; id++) await shop.title(dataSource, id); });
    for (let id = 0; id < 12; id++) it('reads', async () => { await shop.title(dataSource, id); });
    it('serves', async () => {
      const server = http.createServer(async (_, response) => response.end(String(await shop.titles(dataSource))));
      await new Promise((done) => server.listen(0, '127.0.0.1', done));
      await new Promise((done) => http.get({ host: '127.0.0.1', port: server.address().port, agent: false }, (response) => response.resume().on('end', done)));
      server.close();
    });
    it('lists', async () => { await shop.titles(dataSource); });
  });
`;
const REQUIRES = "const http = require('node:http'); const shop = require('../dist/shop.js');";
const SET_UP = "setupFiles: ['typeorm-tracing/register']";

for (const name of ['a', 'b']) {
  app.write(`jest/${name}.test.js`, REQUIRES + suite('beforeAll'));
  app.write(`mocha/${name}.js`, REQUIRES + suite('before'));
  app.write(
    `node/${name}.js`,
    `${REQUIRES} const { before, beforeEach, describe, it } = require('node:test'); ${suite('before')}`,
  );
  app.write(
    `vitest/${name}.test.mts`,
    `import http from 'node:http'; import * as shop from '../src/shop';
    import { beforeAll, beforeEach, describe, it } from 'vitest'; ${suite('beforeAll')}`,
  );
}
const jestConfig = (more = '') =>
  `module.exports = { roots: ['jest'], transform: {}, testTimeout: 170000, ${more} };`;
const vitestConfig = (more = '') =>
  `export default { test: { dir: 'vitest', testTimeout: 170000, hookTimeout: 170000, ${more} } };`;
app.write('jest.config.js', jestConfig());
app.write('jest.set-up.js', jestConfig(SET_UP));
app.write('vitest.config.mjs', vitestConfig());
app.write('vitest.set-up.mjs', vitestConfig(SET_UP));

const JEST = [require.resolve('jest/bin/jest'), '--no-cache'];
const VITEST = ['node_modules/vitest/vitest.mjs', 'run'];
const MOCHA = [require.resolve('mocha/bin/mocha.js'), '--timeout', '0'];

function expectUnits({ code, stderr, findings, atLoop }: Awaited<ReturnType<typeof app.logged>>) {
  expect({ code, stderr }).toMatchObject({ code: 0 });
  expect(atLoop).toHaveLength(48);
  const found = findings.map(({ finding, caller, count, operation, requestId }) =>
    [finding, caller, count, requestId ? `request${operation ?? ''}` : operation].join(' '),
  );
  expect(found.sort()).toEqual(
    ['request', 'request', 'test: shop lists', 'test: shop lists'].map(
      (unit) => `nPlusOne ${LOOP} 12 ${unit}`,
    ),
  );
}

it.each([
  ['Jest with two workers', [...JEST, '--maxWorkers=2']],
  ['Vitest', VITEST],
  ['Mocha', [...MOCHA, 'mocha']],
  ['node --test', ['--test', 'node/a.js', 'node/b.js']],
])('makes each test a unit under %s, with no edit', async (_, args) => {
  const result = await app.traced(args);
  expectUnits(result);
  expect(result.stderr).toContain(`at ${LOOP}`);
});

it.each([
  ['Jest', [...JEST, '-i', '--config', 'jest.set-up.js']],
  ['Vitest', [...VITEST, '--config', 'vitest.set-up.mjs']],
])('does so as a set-up file of %s', async (_, args) => {
  expectUnits(await app.logged(args));
});

it("leaves Jest's report of a failure as it is", async () => {
  app.write('failing/load.test.js', "require('typeorm'); require('./broken');");
  app.write('failing/broken.js', "throw new Error('at load');");
  app.write(
    'failing/throw.test.js',
    "require('typeorm'); it('throws', () => { throw new Error('in a test'); });",
  );
  const args = [...JEST, '-i', '--roots', 'failing', '--json'];
  const messages = ({ stdout }: { stdout: string }) =>
    JSON.parse(stdout)
      .testResults.map(({ message }: any) => message)
      .sort();
  const [plain, traced] = await Promise.all([app.start(args).ended, app.traced(args)]);
  expect(messages(plain).join()).toMatch(/at load[^]*in a test/);
  expect(messages(traced)).toEqual(messages(plain));
  expect(traced.code).toBe(1);
});
