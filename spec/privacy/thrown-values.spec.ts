import { errorType, statusCode } from '../../lib/privacy/errors/error-code';
import { rememberPasswords } from '../../lib/privacy/errors/passwords';
import { Privacy } from '../../lib/privacy/privacy';

const privacy = new Privacy({});

describe('an error that no database threw', () => {
  it.each([
    'Cart 7 is empty',
    'order.total is not a function here',
    'The function failed: the database is down and the relation is missing',
    'Unexpected token "x" in the table',
  ])("keeps the application's words: %s", (message) => {
    expect(privacy.error(new TypeError(message))).toEqual({ type: 'TypeError', message });
  });

  it.each([
    ['a string', 'out of stock', 'out of stock'],
    ['null', null, 'null'],
    ['a symbol', Symbol('stop'), 'Symbol(stop)'],
    ['an object without a prototype', Object.create(null), 'Error'],
    ['a plain object', { password: 'hunter2-example' }, 'Object'],
    ['a Proxy that throws', new Proxy({}, { get: () => JSON.parse('{') }), 'Error'],
  ])('is described when it is %s', (_, thrown, message) => {
    expect(privacy.error(thrown).message).toBe(message);
  });

  it('is described when it is its own cause', () => {
    const error = new Error('again');
    error.cause = error;
    expect(privacy.error(error).message).toBe('again');
  });

  it("has the system's code as its type, and no status code", () => {
    const error = Object.assign(new AggregateError([]), { code: 'ECONNREFUSED' });
    expect(privacy.error(error)).toMatchObject({ code: 'ECONNREFUSED', message: 'ECONNREFUSED' });
    expect([errorType(error), statusCode(error)]).toEqual(['ECONNREFUSED', undefined]);
  });

  it("loses a connection's password, and that of any URL", () => {
    rememberPasswords(['first-password', 'first-password-extended']);
    const error = new Error('No first-password-extended at redis://ann:other@cache/0');
    expect(privacy.error(error).message).toBe('No [redacted] at redis://ann:[redacted]@cache/0');
  });

  it('loses a password that is a word only where it is that word', () => {
    rememberPasswords(['postgres']);
    expect(privacy.error('postgresql refused postgres, or ann%3Apostgres').message).toBe(
      'postgresql refused [redacted], or ann%3A[redacted]',
    );
  });

  it.each([
    ["Duplicate entry 'O'Brien@exa", '(rest withheld)'],
    ["Duplicate entry 'ann@example.com' for k…", '(rest withheld)'],
    ["Access denied for user 'ann'@'10.0.0.1' (using password: YES)", 'Access denied for user ?'],
    ["Duplicate entry 'ann@example.com' for key 'uq'", "Duplicate entry '?' for key 'uq'"],
    ["Duplicate entry 'ann@exa", '(rest withheld)'],
    ['invalid input syntax for type uuid: "ann"', 'invalid input syntax for type uuid: "?"'],
    [
      'value "99999999999" is out of range for type integer',
      'value "?" is out of range for type integer',
    ],
    [`syntax error at or near "'${'ann '.repeat(50)}'"`, 'syntax error at or near "?"'],
    [`near "'${'ann '.repeat(50)}'": syntax error`, 'near "?": syntax error'],
    ['Key (email)=(ann@example.com) already exists.', '(rest withheld)'],
  ])('loses the values of a message that another process passed on: %s', (quoted, rest) => {
    expect(privacy.error(new Error(`Job failed: ${quoted}`)).message).toBe(`Job failed: ${rest}`);
  });
});
