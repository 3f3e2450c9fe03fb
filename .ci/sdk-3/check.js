// Runs the sample's demo and a smoke test on OpenTelemetry SDK 3, which needs Node 22.15 or later.
// Run it after `npm ci`.
const { cpSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { installed, ROOT } = require('../package/checkout');
const { run } = require('../package/run');
const { pack } = require('../package/tarball');

const SDK = [
  ...['sdk-node', 'instrumentation-http'].map((name) => `${name}@0.302`),
  ...['core', 'resources', 'sdk-metrics'].map((name) => `${name}@3`),
  ...['api@1.10', 'instrumentation-undici@0.35', 'winston-transport@0.35'],
].map((name) => `@opentelemetry/${name}`);
const SAMPLE = ['typeorm', 'sql.js', 'express', 'cls-hooked', 'winston', 'tsx'].map(installed);

const cwd = mkdtempSync(join(tmpdir(), 'typeorm-tracing-'));
try {
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  run('npm', ['install', '--no-audit', pack(cwd), ...SDK, ...SAMPLE], { cwd });
  // Compiled already, and for any release of Node.
  symlinkSync(join(ROOT, 'node_modules/sqlite3'), join(cwd, 'node_modules/sqlite3'));
  // The demo ends with the command, which it takes from the build beside it.
  symlinkSync(join(cwd, 'node_modules/typeorm-tracing/dist'), join(cwd, 'dist'));
  cpSync(join(ROOT, 'sample-app'), join(cwd, 'sample-app'), { recursive: true });
  cpSync(join(__dirname, 'smoke.js'), join(cwd, 'smoke.js'));

  run(process.execPath, ['smoke.js'], { cwd });
  console.log('ok   spans, metrics and lines');
  run(process.execPath, ['--require', 'tsx/cjs', 'sample-app/demo/main.ts'], { cwd });
  console.log("ok   the sample's demo");
} finally {
  rmSync(cwd, { recursive: true });
}
