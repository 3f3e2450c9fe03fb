// Checks `explain` on pg-native. TypeORM prefers that to `pg` wherever it finds it, so it is installed
// outside the checkout. Run it after `npm ci`. It needs PostgreSQL, and libpq-dev to compile.
const { cpSync, mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { startPostgres } = require('../../spec/servers');
const { installed } = require('../package/checkout');
const { run } = require('../package/run');
const { pack } = require('../package/tarball');

const PACKAGES = ['pg-native@3', ...['typeorm', 'pg', '@opentelemetry/api'].map(installed)];

async function main() {
  const cwd = mkdtempSync(join(tmpdir(), 'typeorm-tracing-'));
  let server;
  try {
    const manifest = { private: true, allowScripts: { libpq: true } };
    writeFileSync(join(cwd, 'package.json'), JSON.stringify(manifest));
    run('npm', ['install', '--no-audit', pack(cwd), ...PACKAGES], { cwd });
    cpSync(join(__dirname, 'plans.js'), join(cwd, 'plans.js'));
    server = await startPostgres();
    run(process.execPath, ['plans.js', server.url], { cwd });
    console.log('ok   plans and advice on pg-native');
  } finally {
    await server?.stop();
    rmSync(cwd, { recursive: true });
  }
}

main();
