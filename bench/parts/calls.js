// How much of the package a request with nothing to report runs. Unlike a time, this repeats exactly.
const { execFile } = require('node:child_process');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { section, table } = require('../report/markdown');
const { withDatabase } = require('./shop-database');

const LIMIT = { calls: 150, files: 30 };
const SUBJECT = require.resolve('../subject/quiet-request');

const sum = (functions) => functions.reduce((total, [, count]) => total + count, 0);
const callsOf = (files) => sum(Object.values(files).flat());

/** The median request: one that a busy machine stalls is looked at for stuck work. */
async function count(dist, options) {
  const args = [SUBJECT, dist, JSON.stringify(options)];
  // A copy of dist/ or of TypeORM may lie outside the checkout.
  const env = { ...process.env, NODE_PATH: join(__dirname, '../../node_modules') };
  const requests = JSON.parse((await promisify(execFile)(process.execPath, args, { env })).stdout);
  requests.sort((a, b) => callsOf(a.ours) - callsOf(b.ours));
  const { ours, typeorm } = requests[Math.floor(requests.length / 2)];
  const [calls, files] = [callsOf(ours), Object.keys(ours).length];
  return { type: options.type, calls, files, ours, typeorm: callsOf(typeorm) };
}

async function measure(_variants, { dists }) {
  const results = [];
  for (const [index, dist] of dists.entries()) {
    const copy = dists.length > 1 ? `, copy ${index + 1}` : '';
    const counts = [
      await count(dist, { type: 'better-sqlite3', database: ':memory:' }),
      await withDatabase((url) => count(dist, { type: 'postgres', url })),
    ];
    results.push(...counts.map((each) => ({ ...each, label: each.type + copy })));
  }
  return results;
}

function report(_variants, results) {
  const last = results.at(-1);
  const byFile = Object.entries(last.ours)
    .sort(([, a], [, b]) => sum(b) - sum(a))
    .map(([file, functions]) => [
      file,
      String(sum(functions)),
      functions.map(([name, times]) => (times > 1 ? `${name} ×${times}` : name)).join(', '),
    ]);
  const text = section(
    'Calls of a quiet request',
    "One request through Express that reads one row: the two lines, level `warn`, no SDK. Counted by V8's precise coverage.",
    table(
      ['database', 'calls into the package', 'files', 'calls into TypeORM'],
      results.map(({ label, calls, files, typeorm }) => [label, calls, files, typeorm].map(String)),
    ),
    table([`file (${last.label})`, 'calls', 'functions'], byFile),
  );
  const targets = results.map(({ label, calls, files }) => ({
    what: `a quiet request on ${label}`,
    measured: `${calls} calls into ${files} files`,
    target: `at most ${LIMIT.calls} into ${LIMIT.files}`,
    holds: calls <= LIMIT.calls && files <= LIMIT.files,
  }));
  return { text, targets };
}

module.exports = { variants: [], measure, report };
