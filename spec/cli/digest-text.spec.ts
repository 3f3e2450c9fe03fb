import { run } from './command';
import { finding, nPlusOne, request, statement } from './lines';

const linesOf = (log, ...args: string[]) => run(['digest', ...args], log).stdout.split('\n');
const findingsIn = (lines: string[]) =>
  lines.flatMap((line) => /^(?:\d+ finding|No finding).*|^\S.* at \S+|id: \w+/.exec(line) ?? []);

const IN_A_TEST = nPlusOne('c', { findingId: 'c3', caller: 'test/a.spec.ts:1', dbTimeMs: 9000 });

it.each([null, '', ' ', 'fast'])('does not take a durationMs of %j for 0 ms', (durationMs) => {
  const log = request('GET /a', [statement('a', 2), statement('a', 3)]);
  log[1].durationMs = durationMs;
  const text = linesOf(log, '--by', 'route').join('\n');
  expect(text).toContain('2 statements took at least 2.00 ms');
  expect(text).toContain('durationMs is missing or not a number in 1 statement.');
  expect(text).toMatch(/at least 2\.00 ms +2 .*GET \/a/);
  expect(linesOf([log[1]])[0]).toBe('1 statement took an unknown time.');
});

it.each([
  'sql,fingerprint,durationMs\nSELECT 1,0123456789abcdef,1.5',
  'Text;Statement;Hash;Took\nquery;SELECT 1;0123456789abcdef;1.5',
  'Message,Statement,Hash,Took\nquery,SELECT 1,0123456789abcdef,1.5',
  '@timestamp,@logStream\n2026-01-01 00:00:00.250,web',
])('blames the columns and not the level for the table %j', (table) => {
  const { status, stderr } = run(['digest'], table);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/without the columns|same names/)]);
});

it('lists wrong results first and tests apart, each finding with its id', () => {
  const log = request('GET /', [
    statement('a', 1),
    IN_A_TEST,
    nPlusOne('a', { findingId: 'a1', dbTimeMs: 500 }),
    finding('looseOr', 'or without brackets', { findingId: 'b2' }),
  ]);
  expect(findingsIn(linesOf(log, '--top', '1'))).toEqual([
    ...[
      '1 finding of wrong results or lost data',
      'or without brackets at src/shop.ts:10',
      'id: b2',
    ],
    ...['1 finding of lost time, the costliest first', 'n+1 queries at src/shop.ts:10', 'id: a1'],
    ...['1 finding in tests, fixtures and seeds', 'n+1 queries at test/a.spec.ts:1', 'id: c3'],
  ]);
});

it('says that the application has no findings where only tests have', () => {
  expect(findingsIn(linesOf([statement('a', 1), IN_A_TEST]))[0]).toBe(
    'No findings in the application.',
  );
});

it('shows as unknown what the lines do not give', () => {
  const untimed = [statement('a', 2), statement('b', undefined, { rows: undefined })];
  expect(linesOf(untimed)).toContainEqual(expect.stringMatching(/^ +\? +\? +1 +\? +\? +src/));

  const atWarn = linesOf([nPlusOne('a')]).join('\n');
  expect(atWarn).toContain('are unknown');
  expect(atWarn).not.toMatch(/\s0(?:\.00)? (?:statements|ms)/);
});
