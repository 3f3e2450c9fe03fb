const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { buildSync } = require('esbuild');
const { ROOT } = require('./checkout');

const PAGE = 'docs/getting-started.md';
const EXAMPLE = /^<!-- example -->\s+```js\n(.*?)^```$/ms;
const NEW_LOGGER = 'new TracingLogger({';
const REQUIRE = /^const (\{[^}]*\}) = require\(('[^']+')\);$/gm;
const DATABASE_CALL =
  /\.(?:save|insert|update|remove|delete|find|get|count|query|transaction)\w*\(/;

/** They come last, so that the example's lines keep their numbers. */
const OTHER_ENTRY_POINTS = `
import { requestContext } from 'typeorm-tracing/express';
import { captureQueries, matchers } from 'typeorm-tracing/testing';
`;

function readExample() {
  const example = EXAMPLE.exec(readFileSync(join(ROOT, PAGE), 'utf8'))?.[1];
  assert.ok(example, `${PAGE} has no js block after <!-- example -->`);
  assert.ok(example.includes(NEW_LOGGER), `The example has no ${NEW_LOGGER}`);
  // Its runs are compared, and a stall of the machine would turn a line of one into `slow query`.
  return example.replace(NEW_LOGGER, `${NEW_LOGGER} slowThresholdMs: 0,`);
}

function linesOf(consumer, ...args) {
  const lines = consumer.node(...args).match(/.+/g) ?? [];
  return lines.map((line) => JSON.parse(line));
}

/** What is the same in every run. */
function essenceOf(lines) {
  return lines.map(({ level, message, sql, table, fingerprint, rows, requestId, caller }) => {
    return { level, message, sql, table, fingerprint, rows, requestId, caller };
  });
}

/** Runs a program with an SDK, and holds each statement's line against its span and the metric. */
function tracedLinesOf(consumer, ...args) {
  const lines = linesOf(consumer, '--require', './sdk.js', ...args);
  const { spans, durations } = JSON.parse(readFileSync(join(consumer.folder, 'telemetry.json')));
  const statements = lines.filter(({ sql, durationMs }) => sql && durationMs !== undefined);
  assert.ok(statements.length > 0, `${args.at(-1)}: no statement's line has a duration`);
  for (const { sql, span_id, trace_id, requestId, caller } of statements) {
    const span = spans.find(({ spanId }) => spanId === span_id);
    assert.ok(span, `${args.at(-1)}: no span was exported for ${sql}`);
    const { 'code.file.path': file, 'code.line.number': line, ...attributes } = span.attributes;
    assert.deepEqual(
      [
        span.traceId,
        attributes['db.query.text'],
        attributes['request.id'],
        file && `${file}:${line}`,
      ],
      [trace_id, sql, requestId, caller],
    );
  }
  const counted = durations.reduce((sum, { count }) => sum + count, 0);
  assert.equal(counted, spans.filter(({ attributes }) => attributes['db.query.text']).length);
  assert.ok(durations[0].buckets.boundaries.includes(0.001), 'The buckets are not in seconds');
  return essenceOf(lines);
}

/** The lines of the example as it stands, which every other form of it has to give too. */
function expectedLines(consumer, example) {
  consumer.write('example.cjs', example);
  const lines = essenceOf(linesOf(consumer, 'example.cjs'));
  const ofRequests = lines.filter(({ sql, requestId }) => sql && requestId);
  assert.ok(ofRequests.length > 0, 'The example logs no statement with a requestId');
  for (const { caller } of ofRequests) {
    assert.match(caller, /^example\.cjs:\d+$/);
    assert.match(example.split('\n')[caller.split(':')[1] - 1], DATABASE_CALL);
  }
  return lines;
}

function withCallers(lines, change) {
  return lines.map((line) => ({ ...line, caller: line.caller && change(line.caller) }));
}

function checkModules(consumer, example) {
  const expected = expectedLines(consumer, example);
  assert.deepEqual(tracedLinesOf(consumer, 'example.cjs'), expected);

  consumer.write(
    'example.mjs',
    example.replace(REQUIRE, 'import $1 from $2;') + OTHER_ENTRY_POINTS,
  );
  assert.deepEqual(
    tracedLinesOf(consumer, 'example.mjs'),
    withCallers(expected, (caller) => caller.replace('.cjs', '.mjs')),
  );
}

function checkBundles(consumer, example) {
  const expected = expectedLines(consumer, example);
  for (const minify of [false, true]) {
    for (const sourcemap of [false, true]) {
      const outfile = `out/bundle${minify ? '.min' : ''}${sourcemap ? '.mapped' : ''}.js`;
      buildSync({
        absWorkingDir: consumer.folder,
        entryPoints: ['example.cjs'],
        bundle: true,
        platform: 'node',
        // A native module cannot be bundled, and TypeORM 0.3 asks for Expo's driver unguarded.
        external: ['better-sqlite3', 'expo-sqlite'],
        logLevel: 'silent',
        outfile,
        minify,
        sourcemap,
      });
      assert.deepEqual(
        { outfile, lines: tracedLinesOf(consumer, '--enable-source-maps', outfile) },
        { outfile, lines: sourcemap ? expected : withCallers(expected, () => undefined) },
      );
    }
  }
}

module.exports = { checkBundles, checkModules, readExample };
