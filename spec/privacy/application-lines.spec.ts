import { inspect } from 'node:util';
import { runWithContext, TracingLogger } from 'typeorm-tracing';
import { anyDriver, errorOf, lineCollector, onEachDriver, openShop } from '../support';
import { FAILURES, SECRET } from './failures';

function lineOf(said: any, given?: any) {
  const { lines, write } = lineCollector();
  new TracingLogger({ logger: write }).error(said, given);
  expect(lines).toHaveLength(1);
  return lines[0];
}

class Job {
  constructor(public outcome: unknown) {}
}

describe("the application's own text", () => {
  it.each([
    'Access denied for user bob on /admin',
    "Access denied for user 'bob' on /admin",
    'UPDATE command denied to user bob',
    'elastic request {"query":"shoes"} took 12ms',
    '{"query":"{ cart { id } }","parameters":[7]}',
    'http://localhost?email=a@b.com',
    'http://localhost:3000/users/7 failed for a@b.com',
    '{"url":"redis://cache:port/0","email":"a@b.com"}',
    '{"url":"http://localhost:3000","email":"a@b.com"}',
    "Duplicate entry 'shoes' skipped in the import",
    "Incorrect coupon value: 'SUMMER'",
    'Invalid JSON text in the request',
    'invalid input syntax for type in the form',
    'Converting circular structure to JSON failed',
  ])('stays whole: %s', (text) => {
    expect(lineOf(text, { text })).toMatchObject({ message: text, text });
  });

  it('stays whole in an error that has a severity and a short code', () => {
    const error = Object.assign(new Error('Cart 7 is empty'), { code: 'E1001', severity: 'ERROR' });
    expect(lineOf('x', error).error).toMatchObject({ message: error.message, severity: 'ERROR' });
  });
});

describe("the application's own fields", () => {
  it("keep an ordinary error's cause, errors and properties", () => {
    const cause = new AggregateError([new RangeError('too far')], 'all failed');
    const error = Object.assign(new Error('Not paid', { cause }), {
      status: 402,
      code: 17,
      type: 'card',
      request: { url: '/pay', headers: { authorization: 'Bearer abc' } },
    });
    expect(lineOf('x', { error }).error).toMatchObject({
      type: 'Error',
      message: 'Not paid',
      status: 402,
      code: 17,
      _type: 'card',
      request: '[redacted]',
      cause: { message: 'all failed', errors: [{ type: 'RangeError', message: 'too far' }] },
    });
  });

  it.each<[string, object]>([
    ["a command's arguments", { command: { name: 'auth', args: [SECRET] } }],
    ['the text that was no URL', { input: `postgres://bob:${SECRET}/x@h/db` }],
    ['the values that a validator refused', { errors: [{ property: 'pin', value: SECRET }] }],
    ['a cause that is no error', { cause: { values: [SECRET] } }],
    ['a password that starts like a port', { target: `mysql://bob:2024?${SECRET}@h/db` }],
  ])('lose %s', (_, properties) => {
    const { error } = lineOf(Object.assign(new Error('Refused'), properties, { status: 400 }));
    expect(error.status).toBe(400);
    expect(JSON.stringify(error)).not.toContain(SECRET);
  });

  it("lose the body that body-parser's error carries", () => {
    const error = Object.assign(new Error('Bad'), { type: 'entity.parse.failed', body: SECRET });
    expect(lineOf(error).error.body).toBe('[redacted]');
  });

  it('stay under another name where the line needs theirs', () => {
    const fields = { message: 'm', level: 3, caller: 'Ann', requestId: 'theirs', _level: 4 };
    expect(runWithContext({ requestId: 'ours' }, () => lineOf('x', fields))).toMatchObject({
      level: 'error',
      message: 'x',
      caller: expect.stringContaining('application-lines.spec.ts'),
      requestId: 'ours',
      _message: 'm',
      _level: 3,
      __level: 4,
      _caller: 'Ann',
      _requestId: 'theirs',
    });
  });

  it('may come first, alone, or as something else than an object', () => {
    expect(lineOf({ cart: 7 })).toMatchObject({ message: 'Object', cart: 7 });
    expect(lineOf({ cart: 7, message: 'empty' })).toMatchObject({ message: 'empty', cart: 7 });
    expect(lineOf({ cart: 7 }, 'empty')).toMatchObject({ message: 'empty', cart: 7 });
    expect(lineOf('empty', 'cart 7')).toMatchObject({ message: 'empty', data: 'cart 7' });
    expect(lineOf('empty', [7])).toMatchObject({ data: [7] });
  });

  it('cost only themselves if they cannot be read', () => {
    const throwing = (into: object) =>
      Object.defineProperty(into, 'total', { enumerable: true, get: () => JSON.parse('{') });
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const json = { toJSON: () => JSON.parse('{') };
    const fields = throwing({ cart: throwing({ id: 7 }), job: throwing(new Job(1)), proxy, json });
    expect(lineOf('x', fields)).toMatchObject({
      total: '[unreadable]',
      cart: { id: 7, total: '[unreadable]' },
      job: { outcome: 1, total: '[unreadable]' },
      proxy: '[unreadable]',
      json: '[unreadable]',
    });
  });

  it('are the very same objects where they hold no error', () => {
    const job = new Job(new Map([['at', new Date()]]));
    const fields = { job, list: [{ job }], bytes: Buffer.from('a'), tags: new Set(['a']) };
    const line = lineOf('x', fields);
    for (const key in fields) expect(line[key]).toBe(fields[key]);
  });
});

onEachDriver((driver) => {
  async function failure(sql: string, parameters: unknown[] = []) {
    // No output records the failure, so it is known only because it was seen thrown.
    const { dataSource } = await openShop(driver, {
      logger: { level: 'silent' },
      subscriber: false,
    });
    for (const each of (FAILURES[driver] ?? FAILURES.sqlite).schema) await dataSource.query(each);
    return errorOf(dataSource.query(sql, parameters));
  }

  it("lose a raised error's values in any shape, and keep what is around it", async () => {
    const error = await failure('UPDATE people SET age = 30');
    const safe = lineOf(error).message;

    const line = lineOf(`Order 7: ${error.message} (will retry)`, {
      ...error,
      why: error.message,
      trace: error.stack,
      inMap: new Map([['last', error]]),
      job: new Job(error),
      order: 7,
    });

    expect(error.message).toContain(SECRET);
    expect(inspect(line, { depth: null })).not.toContain(SECRET);
    expect(line.message).toMatch(new RegExp(`^Order 7: .*${safe} \\(will retry\\)$`));
    expect(line.trace).toContain(error.stack.slice(error.stack.indexOf('\n    at ')));
    expect(line.inMap.get('last').message).toBe(safe);
    expect(line).toMatchObject({ order: 7, job: { outcome: { message: safe } } });
  });

  it("lose an error's values where its message is a key", async () => {
    const error = await failure('UPDATE people SET age = 30');
    const counts = { [error.message]: 2, 'other key': 1 };
    const fields = {
      ...counts,
      counts,
      job: new Job(counts),
      unset: { [error.message]: undefined },
    };

    const line = lineOf('x', fields);

    expect(inspect(line, { depth: null })).not.toContain(SECRET);
    expect(Object.values(line.counts)).toEqual([2, 1]);
    expect(line.counts['other key']).toBe(1);
  });

  it("lose an error's values where its message is in another case", async () => {
    const error = await failure('UPDATE people SET age = 30');

    for (const text of [error.message.toLowerCase(), error.message.toUpperCase()]) {
      // In lower case, İ is two characters.
      const { message } = lineOf(`${'İ'.repeat(20)}: ${text}`);
      expect(message).toMatch(/^İ{20}: /);
      expect(message.toLowerCase()).not.toContain(SECRET);
    }
  });

  it('lose a short raised message, but no word that only has it inside', async () => {
    const raise = {
      postgres: ["DO $$ BEGIN RAISE '48213'; END $$"],
      mysql: ["SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = '48213'"],
      sqlite: [
        "CREATE TRIGGER pin BEFORE INSERT ON tags BEGIN SELECT RAISE(ABORT, '48213'); END",
        'INSERT INTO tags DEFAULT VALUES',
      ],
    };
    const statements = raise[driver === 'mariadb' ? 'mysql' : driver] ?? raise.sqlite;
    const { dataSource } = await openShop(driver);
    for (const sql of statements.slice(0, -1)) await dataSource.query(sql);
    const error = await errorOf(dataSource.query(statements.at(-1)));

    expect(error.message).toContain('48213');
    const { message } = lineOf(new Error(`Order 9482137: ${error.message}`));
    expect(message).toMatch(/^Order 9482137: /);
    expect(message).not.toMatch(/\b48213/);
  });

  it('lose the value at which a syntax error is cut short', async () => {
    const { message } = await failure(`SELECT 1 WHERE 1 = 1 '${SECRET} and the rest'`);
    const cut = message.slice(0, message.indexOf(SECRET) + SECRET.length);

    expect(cut).toContain(SECRET);
    expect(lineOf(`Order 7: ${cut}…`).message).toMatch(/^Order 7: [\w: ]*\(rest withheld\)$/);
  });
});

it('loses the criteria of a record that is not found, also once it is spread or JSON', async () => {
  const { users } = await openShop(anyDriver);
  const error = await errorOf(users.findOneByOrFail({ email: SECRET }));
  const fields = { error, spread: { ...error }, json: JSON.stringify(error), why: error.message };
  expect(inspect(lineOf('x', fields), { depth: null })).not.toContain(SECRET);
});
