// However lines are wrapped and their text is cut, the reader finds the same ones.
import { buildSync } from 'esbuild';
import fc from 'fast-check';
import { join } from 'node:path';
import { scratch } from './command';
import { nPlusOne, statement, summary, times } from './lines';

// The parsers are ES modules, which Jest does not load.
const files = scratch();
afterAll(files.remove);
const outfile = join(files.folder, 'reader.js');
const contents = `export * from './cli/input/log-file'; export * from './digest/reading/log-reader';`;
const stdin = { contents, resolveDir: join(__dirname, '../../lib') };
buildSync({ stdin, outfile, bundle: true, platform: 'node' });
const { LogFile, LogReader } = require(outfile);

function read(text: string, sizes = [text.length]) {
  const found = [];
  const reader = new LogReader((line) => found.push(line));
  const file = new LogFile(reader);
  for (let at = 0, turn = 0; at < text.length; turn += 1)
    file.write(text.slice(at, (at += sizes[turn % sizes.length])));
  file.end();
  const lines = found.map(({ message, fields }) => ({ ...fields, message }));
  return { lines, found, skipped: reader.skippedLines, isDamaged: file.isDamaged };
}

const json = (value, space?) => JSON.stringify(value, null, space);
const cell = (text: string) => `"${text.replaceAll('"', '""')}"`;

const WRAPPERS = {
  label: (line) =>
    typeof line.message === 'string' && line.level
      ? { ...line, message: `[api] ${line.message}` }
      : line,
  nestedKey: ({ message, ...payload }) =>
    payload.level ? { msg: message, payload } : { message, ...payload },
  docker: (line) => ({ log: `${json(line)}\n`, stream: 'stdout' }),
  fireLens: (line) => ({ container_id: 'c', source: 'stdout', log: json(line) }),
  bothWays: (line) => ({ raw: json(line), parsed: line }),
  cloudWatch: (line) => ({ timestamp: 1, message: `INFO\t${json(line)}`, ingestionTime: 2 }),
  insightsConsole: (line) => ({ '@timestamp': '2026-01-01 00:00:00.000', '@message': line }),
  googleJson: (line) => ({ insertId: 'i', jsonPayload: line, resource: { labels: {} } }),
  googleText: (line) => ({ insertId: 'i', textPayload: json(line) }),
};

const jsonLines = (records) => records.map((record) => `${json(record)}\n`).join('');

const FORMS = {
  lines: jsonLines,
  prefixed: (records) => records.map((record) => `api-1 | ${json(record)}\n`).join(''),
  indented: (records) => records.map((record) => json(record, 2)).join('\n'),
  array: (records) => json(records),
  arrayOfLines: (records) => `[${records.map((record) => json(record)).join(',\n')}]`,
  events: (records) => json({ events: records, nextToken: 't' }),
  indentedEvents: (records) => json({ events: records, searchedLogStreams: [] }, 4),
  insights: (records) => {
    const rowOf = (record) => [
      { field: '@message', value: json(record) },
      { field: '@ptr', value: 'p' },
    ];
    return json({ results: records.map(rowOf), status: 'Complete' }, 4);
  },
  csv: (records) =>
    `timestamp,message\n${records.map((record) => `1,${cell(`${json(record)}\n`)}\n`).join('')}`,
  csvWithSemicolons: (records) =>
    `@message;@ptr\n${records.map((record) => `${cell(json(record))};p`).join('\n')}`,
  // pm2 makes a record of whatever one read of the pipe gave.
  pm2: (records) =>
    jsonLines(
      jsonLines(records)
        .match(/[^]{1,8192}/g)
        .map((message) => ({ message, type: 'out', process_id: 0 })),
    ),
};

const AWKWARD = ['"', '\\', '{"a":', '}', '[', ',', ';', '\n', '\r', 'ä', '😀', ' ', '""'];
const sql = fc
  .tuple(fc.array(fc.constantFrom(...AWKWARD), { maxLength: 8 }), fc.constantFrom(1, 1, 1, 400))
  .map(([parts, count]) => `SELECT ${parts.join('').repeat(count)} 1`);
const ourLine = fc.oneof(
  sql.map((text) => statement(text, 1.5, { parameters: [1, { a: [] }] })),
  sql.map((text) => statement(text, 900, { message: 'slow query' })),
  sql.map((text) => nPlusOne(text)),
  fc.constant(summary('r', 2)),
);
const OTHER = { level: 'info', message: 'listening', ports: [80, 443] };
const sizes = fc.array(fc.integer({ min: 1, max: 3000 }), { minLength: 1, maxLength: 5 });
const form = fc.constantFrom(...Object.keys(FORMS));
const asParsed = (lines) => JSON.parse(json(lines));

it('finds the same lines in any wrappers and any form, and counts the others', () => {
  const log = fc.tuple(ourLine, fc.array(fc.oneof(ourLine, fc.constant(OTHER)), { maxLength: 6 }));
  const wrappers = fc.array(fc.constantFrom(...Object.keys(WRAPPERS)), { maxLength: 2 });
  const lineEnd = fc.constantFrom('\n', '\r\n', '\r');
  fc.assert(
    fc.property(log, wrappers, form, lineEnd, sizes, ([first, rest], names, as, end, cuts) => {
      const all = [first, ...rest];
      const records = all.map((line) => names.reduce((each, name) => WRAPPERS[name](each), line));
      const ours = all.filter((line) => line !== OTHER);
      const text = `> shop@1.0.0 start\n${FORMS[as](records)}`.replaceAll('\n', end);
      const { lines, skipped, isDamaged } = read(text, cuts);
      expect(lines).toEqual(asParsed(ours));
      expect([skipped, isDamaged]).toEqual([1 + all.length - ours.length, false]);
    }),
    { seed: 1, numRuns: 500 },
  );
});

it('loses no line to whatever the application prints between them', () => {
  const printed = fc.oneof(
    fc.constantFrom('[', '{', '[{', '{"a":', '{"a": [', '"', 'id,message', 'message,"', '{""a'),
    fc.nat(120).map((length) => json({ ...OTHER, a: { b: null } }).slice(0, length)),
    fc.jsonValue().map((value) => json(value, 2)),
  );
  const log = fc.array(fc.tuple(printed, ourLine), { maxLength: 6 });
  fc.assert(
    fc.property(log, sizes, (pairs, cuts) => {
      const text = pairs.map(([other, line]) => `${other}\n${json(line)}\n`).join('');
      expect(read(text, cuts).lines).toEqual(asParsed(pairs.map(([, line]) => line)));
    }),
    { seed: 1, numRuns: 500 },
  );
});

it('says of an array that is cut anywhere that it is, and keeps its whole lines', () => {
  const all = times(3, (index) => statement(`SELECT ${index}`, -index, { ok: true }));
  const text = json(all);
  for (let length = text.indexOf('}') + 1; length < text.length; length += 1) {
    const { lines, isDamaged } = read(text.slice(0, length));
    const whole = text.slice(0, length).split('}').length - 1;
    expect([lines, isDamaged]).toEqual([asParsed(all.slice(0, whole)), true]);
  }
});

it.each(['array', 'events', 'indentedEvents', 'insights', 'csv'])(
  'hands on the lines of a large export before its end: %s',
  (as) => {
    const all = times(900, (index) => statement(`SELECT ${index}`.padEnd(4000), 1, { a: [1, 2] }));
    const text = FORMS[as]([OTHER, ...all, OTHER]);
    const { lines, skipped } = read(text, [120_000]);
    expect([json(lines), skipped]).toEqual([json(all), 2]);

    const reader = new LogReader(() => {});
    new LogFile(reader).write(text.slice(0, -10));
    expect(reader.lines).toBeGreaterThan(all.length / 2);
  },
);

it('reads a table that has a column for each field', () => {
  const { found } = read(
    [
      'Exported from the console',
      'timestamp,jsonPayload.message,jsonPayload.sql,jsonPayload.fingerprint,jsonPayload.durationMs,jsonPayload.afterResponse,jsonPayload.__proto__.rows',
      '2026-01-01 00:00:00.250,query,"SELECT a, ""b""",0012,1.5,true,7',
    ].join('\n'),
  );
  const [{ sql, fingerprint, durationMs, afterResponse, rows, time }] = found;
  expect([sql, fingerprint, durationMs, afterResponse, rows, time]).toEqual([
    ...['SELECT a, "b"', '0012', 1.5, true, undefined],
    Date.UTC(2026, 0, 1, 0, 0, 0, 250),
  ]);
});

it("takes a line's own time before its wrapper's", () => {
  const lines = [statement('SELECT 1', 1, { time: 5 }), statement('SELECT 1', 1)];
  const events = lines.map((line) => ({ timestamp: 9, message: json(line) }));
  expect(read(json({ events })).found.map(({ time }) => time)).toEqual([5, 9]);
});
