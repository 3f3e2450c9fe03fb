import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import pino from 'pino';
import { format } from 'winston';
import { digestOf, ENV, MAIN, run, scratch } from './command';
import { jsonLines, nPlusOne, request, statement } from './lines';
import { logOf, toNest, toWinston } from './real-logs';

const files = scratch();
afterAll(files.remove);

const LINES = [
  ...request('GET /städte', [statement('SELECT * FROM "städte"', 5), nPlusOne('SELECT * FROM a')]),
  ...request('GET /long', [statement(`SELECT ${'"größe", '.repeat(3000)} 1 FROM b`, 2)]),
];
const LOG = jsonLines(LINES);
const cell = (text: string) => `"${text.replaceAll('"', '""')}"`;
const eachLine = (change: (line: string) => string) => LOG.replace(/.+/g, change);
const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le');
const docker = (log: string, stream = 'stdout') =>
  JSON.stringify({ log, stream, time: '2026-01-01T00:00:00Z' });

describe('the same log', () => {
  let expected;
  beforeAll(() => (expected = digestOf(LOG)));

  it('is read whole', () => {
    expect(expected).toMatchObject({ statements: 2, requests: 2, skippedLines: 0, findings: [{}] });
    expect(expected.groups[0].sql).toBe('SELECT * FROM "städte"');
  });

  it.each([
    ['with CRLF and a byte order mark', `\ufeff${LOG.replaceAll('\n', '\r\n')}`],
    ["from PowerShell's >", utf16(LOG.replaceAll('\n', '\r\n'))],
    ['in big-endian UTF-16', utf16(LOG).swap16()],
    ['in gzip', gzipSync(LOG)],
    ['in gzip that lacks its end', gzipSync(LOG).subarray(0, -8)],
    ['in UTF-16 in gzip', gzipSync(utf16(LOG))],
    ['with blank lines and no last line feed', LOG.replaceAll('\n', '\n \n').trim()],
    ['from docker compose logs', eachLine((line) => `\x1b[36mapi-1  | \x1b[0m${line}`)],
    [
      'from kubectl logs',
      eachLine((line) => `[pod/api/app] 2026-01-01T00:00:00.123456789Z ${line}`),
    ],
    ['with CR alone', LOG.replaceAll('\n', '\r')],
    ['behind a prefix that looks like JSON', eachLine((line) => `[[api]] ${line}`)],
    ['as one array', JSON.stringify(LINES)],
    ['as an array, the newest first', JSON.stringify([...LINES].reverse(), null, 2)],
    ['as CSV, in UTF-16', utf16(`timestamp,message\r\n${eachLine((line) => `1,${cell(line)}`)}`)],
    ['in two lists', JSON.stringify({ out: LINES.slice(0, 3), err: LINES.slice(3) })],
    ['in one record of over a megabyte', docker(LOG + ' '.repeat(2 ** 20))],
    ['with numbers as strings', LOG.replace(/":([\d.]+)/g, '":"$1"')],
    ['behind a prefix with braces', eachLine((line) => `{app="api"} ${line}`)],
    [
      "in Docker's JSON, which cuts long lines",
      eachLine((line) =>
        `${line}\n`
          .match(/.{1,16384}/gs)
          .map((part) => docker(part))
          .join(`\n${docker('\n', 'stderr')}\n`),
      ),
    ],
  ])('gives the same digest %s', (_, bytes) => expect(digestOf(bytes)).toEqual(expected));

  it('gives the same digest from several files, with a request across two', () => {
    const cut = LOG.indexOf('\n');
    const parts = [files.save(LOG.slice(0, cut)), files.save(gzipSync(LOG.slice(cut)))];
    expect(digestOf('', ...parts, '--by', 'route')).toEqual(digestOf(LOG, '--by', 'route'));
  });

  it('gives the same digest among other lines, and counts those', () => {
    const others = [
      LOG.slice(100, LOG.indexOf('\n')),
      '> shop@1.0.0 start',
      '{"level":"info","message":"query","text":"shoes"}',
      '{"level":30,"msg":"request","url":"/"}',
      '{"level":30,"msg":"incoming request","method":"GET","durationMs":1,"requestId":"r"}',
      '{"level":50,"msg":"failed","err":{"message":"record not found"}}',
      '{"msg":"onFinding","found":{"kind":"nPlusOne","message":"n+1 queries","hint":"Join."}}',
      '[1, 2]',
      'null',
      JSON.stringify(statement(`SELECT ${'a'.repeat(2 ** 20)}`, 1)),
    ];
    const log = `${others.join('\n')}\n${LOG}${LOG.slice(0, 50)}`;
    expect(digestOf(log)).toEqual({ ...expected, skippedLines: others.length + 1 });
  });
});

describe.each([
  ['an array', JSON.stringify([...LINES, statement('SELECT 1', 1)])],
  ['an indented export', JSON.stringify({ events: [...LINES, statement('SELECT 1', 1)] }, null, 2)],
  ['CSV', `message\n${eachLine(cell)}${cell(JSON.stringify(statement('SELECT 1', 1)))}`],
])('%s that is cut short', (_, whole) => {
  const cut = whole.slice(0, -40);
  const stderr = expect.stringContaining('in standard input is cut short or damaged');

  it('gives a digest of its whole lines, and a warning', () => {
    const result = run(['digest', '--json'], cut);
    expect(result).toMatchObject({ status: 0, stderr });
    expect(JSON.parse(result.stdout)).toEqual({ ...digestOf(LOG), skippedLines: 1 });
  });

  it('gives no verdict', () => {
    expect(run(['diff', files.save(LOG), '-'], cut)).toEqual({ status: 2, stdout: '', stderr });
  });
});

it('takes a field of the wrong type for absent', () => {
  const odd = { rows: 'many', poolWaitMs: -1, caller: {}, requestId: [], route: 5 };
  const [group] = digestOf([statement('SELECT 1', 2, odd), statement('SELECT 1', 'slow')]).groups;
  expect(group).toMatchObject({ count: 2, totalMs: 2, rows: 1, poolWaitMs: 0 });
});

describe('what a real logger writes', () => {
  it.each([
    ['winston', toWinston(format.json())],
    ["winston's metadata format", toWinston(format.combine(format.metadata(), format.json()))],
    ['pino', (stream) => pino(stream)],
    ["winston's logstash format", toWinston(format.combine(format.timestamp(), format.logstash()))],
    ['winston with indented JSON', toWinston(format.json({ space: 2 }))],
    [
      'winston with a label in the message',
      toWinston(format.combine(format.label({ label: 'api', message: true }), format.json())),
    ],
    ['pino with nestedKey', (stream) => pino({ nestedKey: 'payload' }, stream)],
    ['pino with msgPrefix', (stream) => pino({ msgPrefix: 'database ' }, stream)],
    ['NestJS', toNest({ json: true })],
  ])('is read from %s', async (_, makeLogger) => {
    const { groups, findings, requests, skippedLines } = digestOf(await logOf(makeLogger));
    expect(groups).toContainEqual(
      expect.objectContaining({ sql: 'SELECT * FROM users WHERE id = ?', count: 6 }),
    );
    expect(groups).toContainEqual(expect.objectContaining({ table: 'missing', errors: 1 }));
    expect(findings).toMatchObject([{ kind: 'nPlusOne', details: { count: 6 } }]);
    expect({ requests, skippedLines }).toEqual({ requests: 1, skippedLines: 0 });
  });
});

it('reads a log of release 0.1.0, in which a second service shares the request ids', () => {
  const { routes, findings } = digestOf(
    '',
    join(__dirname, 'fixtures/release-0.1.0.log'),
    '--by',
    'route',
  );
  expect(routes).toContainEqual({
    key: 'POST /orders',
    requests: 1,
    statements: 8,
    maxStatements: 8,
    queries: expect.any(Object),
  });
  expect(routes).toContainEqual({
    key: 'POST /charges',
    requests: 0,
    statements: 0,
    maxStatements: 0,
    queries: {},
  });
  expect(findings).toMatchObject([
    { kind: 'nPlusOne', routes: ['GET /reports/spending-n-plus-one'] },
  ]);
  expect(findings[0].isCostPartial).toBe(true);
});

it.each([
  ['nothing', '', 'It is empty'],
  ["only the application's lines", '{"level":"info","message":"listening"}\n', "level: 'info'"],
  ["TypeORM's own lines", 'query: SELECT 1\n', "TypeORM's own logger"],
  ['an export without them', '{"events":[{"message":"listening"}]}', "level: 'info'"],
  ['fields without their message', LOG.replaceAll('"message"', '"event"'), 'with their "message"'],
  [
    'CSV with decimal commas',
    'msg;sql;fingerprint;durationMs\nquery;q;f;1,5',
    'durationMs has "1,5"',
  ],
  ['an array without its start', JSON.stringify(LINES, null, 2).slice(30, -9), 'cut short'],
  ['a saved digest', '{\n"version": 1,\n"skippedLines": 0\n}', 'a saved digest'],
  ['binary data', Buffer.from([80, 75, 3, 4, 0, 0]), 'not text'],
  ['one endless line', 'x'.repeat(3 * 2 ** 20), 'longer than 1,048,576'],
  ['damaged gzip', Buffer.from('1f8b0102030405060708090a', 'hex'), 'Cannot read standard input'],
])('exits 2 for %s, and names the cause', (_, input, cause) => {
  expect(run(['digest'], input)).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(cause),
  });
});

it.each([
  [[], 'Name a command'],
  [['digests'], 'no command "digests"'],
  [['digest', '--by', 'user'], '--by takes query, route, caller, table'],
  [['digest', '--top', '0'], '--top takes a whole number from 1'],
  [['digest', '--markdown'], "Unknown option '--markdown'"],
  [['digest', 'missing.log'], 'Cannot read missing.log: no such file'],
  [['digest', __dirname], 'directory'],
  [['diff', 'one.log'], 'two logs or saved digests'],
  [['view', '--port', '65536'], '--port takes a whole number from 0 to 65535'],
  [['view', '--out', ''], "takes a file's name"],
  [['view', '--out', 'r.html', '--port', '0'], 'not both'],
])('exits 2 for the arguments %j', (args, cause) => {
  expect(run(args)).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(cause) });
});

it('shows progress on a terminal, and wipes it', () => {
  const preload = files.save('process.stderr.isTTY = true', 'terminal.js');
  const { stderr } = spawnSync(process.execPath, ['-r', preload, MAIN, 'digest', files.save(LOG)], {
    env: ENV,
  });
  expect(String(stderr)).toBe('\r\x1b[KRead 0.0 MB (100.0%)\r\x1b[K');
});
