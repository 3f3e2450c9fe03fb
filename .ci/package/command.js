const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { run } = require('./run');

/** Runs the installed command on the example's own log. */
function checkCommand(consumer, example) {
  const { folder } = consumer;
  const command = (...args) =>
    run(join(folder, 'node_modules/.bin/typeorm-tracing'), args, { cwd: folder }).stdout;
  consumer.write('example.cjs', example);
  consumer.write('app.log', consumer.node('example.cjs'));
  assert.match(
    command('digest', 'app.log', '--top', '50'),
    /example\.cjs:\d+\n +INSERT INTO users/,
  );
  consumer.write('digest.json', command('digest', 'app.log', '--json'));
  assert.match(command('diff', 'digest.json', 'app.log'), /^No worse/);
  command('view', 'app.log', '--out', 'report.html');
  assert.match(readFileSync(join(folder, 'report.html'), 'utf8'), /req-1.*Bundled libraries/s);

  const untraced = example.replace(/^ *(?:logger|subscribers):.*$/gm, '');
  assert.doesNotMatch(untraced, /new TracingLogger/);
  consumer.write('untraced.cjs', untraced);
  command('run', '--save', 'baseline.json', '--', process.execPath, 'untraced.cjs');
  assert.match(readFileSync(join(folder, 'baseline.json'), 'utf8'), /INSERT INTO users/);
}

module.exports = { checkCommand };
