// How fast, and in how much memory, `typeorm-tracing digest` reads a large log.
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { writeLog } = require('../digest/write-log');
const { spreadOf } = require('../method/spread');
const { figure, section, table } = require('../report/markdown');

const SIZES = [1e8, 1e9];
const SMOKE_SHARE = 0.002;

function usageOf(args, statements) {
  const preload = ['--require', require.resolve('../digest/report-usage')];
  const run = spawnSync(process.execPath, [...preload, ...args], { encoding: 'utf8' });
  assert.equal(run.status, 0, run.stderr);
  assert.equal(JSON.parse(run.stdout).statements, statements);
  return JSON.parse(run.stderr);
}

function measure(_variants, { smoke, sets, dists: [dist] }) {
  const folder = mkdtempSync(join(tmpdir(), 'typeorm-tracing-bench-'));
  const file = join(folder, 'app.log');
  try {
    return SIZES.map((size) => {
      const { statements } = writeLog(
        file,
        ({ bytes }) => bytes >= size * (smoke ? SMOKE_SHARE : 1),
      );
      const runs = Array.from({ length: sets }, () => ({
        loop: usageOf([require.resolve('../digest/parse-only'), file], statements),
        digest: usageOf([join(dist, 'cli/main.js'), 'digest', '--json', file], statements),
      }));
      return { size, statements, runs };
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function report(_variants, results) {
  const [small, large] = results.map(({ size, statements, runs }) => ({
    log: `${(size / 1e6).toLocaleString('en')} MB, ${statements.toLocaleString('en')} statements`,
    loop: spreadOf(runs, ({ loop }) => loop.seconds),
    time: spreadOf(runs, ({ digest }) => digest.seconds),
    ratio: spreadOf(runs, ({ loop, digest }) => digest.seconds / loop.seconds),
    peak: spreadOf(runs, ({ digest }) => digest.peakMb),
  }));
  const text = section(
    'Reading a log',
    'CPU time and peak resident memory of `digest --json`, beside a `readline` loop that only parses each line.',
    table(
      ['log', 'the loop', '`digest`', 'its memory'],
      [small, large].map(({ log, loop, time, peak }) => [
        log,
        figure(loop, 1, ' s'),
        figure(time, 1, ' s'),
        figure(peak, 0, ' MB'),
      ]),
    ),
  );
  const atMost = (what, value, limit, digits, unit) => ({
    what: `\`digest\`: ${what}`,
    measured: `${value.toFixed(digits)} ${unit}`,
    target: `at most ${limit} ${unit}`,
    holds: value <= limit,
  });
  const targets = [
    atMost('time for 1 GB, against the loop', large.ratio.median, 1.5, 2, 'times'),
    atMost('memory for 1 GB', large.peak.high, 256, 0, 'MB'),
    atMost('time for ten times the lines', large.time.median / small.time.median, 11, 1, 'times'),
    atMost(
      'memory for ten times the lines',
      large.peak.median / small.peak.median,
      1.1,
      2,
      'times',
    ),
  ];
  return { text, targets };
}

module.exports = { variants: [], hasSmokeRun: true, measure, report };
