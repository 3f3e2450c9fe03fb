// Installs the package as a user would, outside the checkout, and uses it there. Run it after `npm ci`.
// The tarball is packed from the working tree; the git URL gives the last commit.
const assert = require('node:assert/strict');
const { mkdtempSync, realpathSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { installed, lowestPeer, ROOT } = require('./checkout');
const { checkCommand } = require('./command');
const { Consumer } = require('./consumer');
const { checkBundles, checkModules, readExample } = require('./example');
const { offerPrebuilds } = require('./prebuilds');
const { run } = require('./run');
const { checkContents, lint, pack } = require('./tarball');
const { checkTypes } = require('./types');

const SDK = ['sdk-trace-node', 'sdk-trace-base', 'sdk-metrics'].map(
  (name) => `@opentelemetry/${name}`,
);
const ALWAYS = ['better-sqlite3', '@types/node'].map(installed);
const CURRENT = [...ALWAYS, ...SDK.map(installed)];
const LOWEST = [
  ...ALWAYS,
  ...['typeorm', '@opentelemetry/api', 'reflect-metadata'].map(lowestPeer),
  // The last SDK that accepts so old an API.
  ...SDK.map((name) => `${name}@1.30.1`),
];
const NEST_PARTS = [
  ...['common', 'core', 'testing', 'websockets'],
  ...['platform-express', 'platform-fastify', 'platform-ws'],
];
/** The release of @nestjs/schedule for each release of NestJS. */
const SCHEDULERS = { 10: 6, 12: 12 };

const example = readExample();
const work = realpathSync(mkdtempSync(join(tmpdir(), 'typeorm-tracing-')));

/** Whether the step passed. */
function step(name, action) {
  const start = Date.now();
  try {
    action();
    console.log(`ok   ${name} (${Math.round((Date.now() - start) / 1000)} s)`);
    return true;
  } catch (error) {
    console.log(`FAIL ${name}\n${error.message.replace(/^/gm, '  ')}`);
    process.exitCode = 1;
    return false;
  }
}

function installAndUse(title, consumer, packages) {
  if (!step(`install ${title}`, () => consumer.installAlone(packages))) return;
  step('  the example, as CommonJS and as an ES module', () => checkModules(consumer, example));
  step('  the example, bundled', () => checkBundles(consumer, example));
  step('  one context for require and import', () => consumer.node('both-ways.mjs'));
  step('  the command, on the example', () => checkCommand(consumer, example));
  step('  types', () => checkTypes(consumer));
}

function addNest(consumer, release, resolutions) {
  const packages = [...NEST_PARTS, 'typeorm'].map((name) => `@nestjs/${name}@${release}`);
  packages.push(`@nestjs/schedule@${SCHEDULERS[release]}`);
  if (!step(`  add NestJS ${release}`, () => consumer.install(packages))) return;
  step('    on Express and on Fastify', () => consumer.node('nestjs.mjs'));
  step('    types', () => checkTypes(consumer, 'framework-types', resolutions));
}

/** The README's first line, in a project that has TypeORM already. */
function checkAddsNoTypeorm(consumer, typeorm, tarball) {
  consumer.install([typeorm]);
  run('npm', ['install', '--prefer-offline', '--no-audit', tarball], { cwd: consumer.folder });
  const found = JSON.parse(run('npm', ['query', '#typeorm'], { cwd: consumer.folder }).stdout);
  assert.deepEqual(
    found.map(({ name, version }) => `${name}@${version}`),
    [typeorm],
  );
}

function checkAll() {
  const environment = offerPrebuilds(join(work, 'prebuilds'));
  const consumer = (name, manifest) => new Consumer(join(work, name), environment, manifest);
  const [typeorm0, typeorm1] = ['typeorm', 'typeorm-1'].map(installed);

  let tarball;
  if (!step('npm pack', () => (tarball = pack(work)))) return;
  step('  holds the build and the manual, and nothing else', () => checkContents(tarball));
  step('  publint and attw', () => lint(tarball));

  step(`adds no other TypeORM to a project on ${typeorm0}`, () =>
    checkAddsNoTypeorm(consumer('existing'), typeorm0, tarball),
  );
  const [first] = [typeorm0, typeorm1].map((typeorm) => {
    const each = consumer(typeorm.replace('@', '-'));
    installAndUse(`the tarball beside ${typeorm}`, each, [tarball, typeorm, ...CURRENT]);
    return each;
  });
  // The specs run on NestJS 11.
  addNest(first, 10, ['node10']);
  // The oldest TypeORM asks for a better-sqlite3 that would have to be compiled.
  const [driver, version] = installed('better-sqlite3').split('@');
  const oldest = consumer('oldest', { overrides: { [driver]: version } });
  installAndUse('the tarball beside the lowest peers', oldest, [tarball, ...LOWEST]);

  // npm builds a git dependency for each new folder, so one folder serves both releases.
  const fromGit = consumer('git');
  const url = `git+${pathToFileURL(ROOT)}`;
  installAndUse(`from git beside ${typeorm0}`, fromGit, [url, typeorm0, ...CURRENT]);
  installAndUse(`${typeorm1} in its place`, fromGit, [typeorm1]);
  // It has only ES modules, which `node16` does not let CommonJS import.
  addNest(fromGit, 12, ['nodenext']);
}

checkAll();
if (process.exitCode) console.log(`The folders are kept in ${work}`);
else rmSync(work, { recursive: true });
