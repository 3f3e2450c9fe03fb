const assert = require('node:assert/strict');
const { readdirSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { ROOT } = require('./checkout');
const { run } = require('./run');

/** Gives the path of the tarball. */
function pack(folder) {
  run('npm', ['pack', '--pack-destination', folder], { cwd: ROOT });
  const tarball = readdirSync(folder).find((name) => name.endsWith('.tgz'));
  return join(folder, tarball);
}

function filesIn(folder, ending) {
  return readdirSync(join(ROOT, folder), { recursive: true })
    .filter((file) => file.endsWith(ending))
    .map((file) => file.slice(0, -ending.length));
}

/** tsc never deletes, so the output of a source file that is gone would be published too. */
function checkContents(tarball) {
  const expected = [
    ...['package.json', 'README.md', 'CHANGELOG.md', 'LICENSE', 'docs/prometheus-rules.yml'],
    ...filesIn('docs', '.md').map((page) => `docs/${page}.md`),
    ...filesIn('docs', '.png').map((image) => `docs/${image}.png`),
    ...filesIn('lib', '.ts')
      .filter((file) => !/^(?:cli|digest|viewer)\//.test(file))
      .flatMap((file) => [`dist/${file}.js`, `dist/${file}.d.ts`]),
    ...['main.js', 'page.js', 'page.css'].map((bundle) => `dist/cli/${bundle}`),
  ];
  const packed = run('tar', ['-tzf', tarball])
    .stdout.trim()
    .split('\n')
    .map((file) => file.replace(/^package\//, ''));
  const stray = packed.filter((file) => !expected.includes(file));
  const missing = expected.filter((file) => !packed.includes(file));
  assert.deepEqual({ stray, missing }, { stray: [], missing: [] });
  const { size } = statSync(tarball);
  assert.ok(size < 1_000_000, `It has ${size} bytes, and has to stay under 1 MB`);
}

function lint(tarball) {
  const tool = (name) => join(ROOT, 'node_modules/.bin', name);
  run(tool('publint'), ['run', tarball, '--strict']);
  run(tool('attw'), [tarball, '--profile', 'strict', '--no-definitely-typed']);
}

module.exports = { checkContents, lint, pack };
