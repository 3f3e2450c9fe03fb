import fc from 'fast-check';
import { inspect } from 'node:util';
import { TracingLogger, withSpan } from 'typeorm-tracing';
import { rememberPasswords } from '../../lib/privacy/errors/passwords';
import { errorOf, lineCollector, span, useSdk } from '../support';

useSdk();

const RUNS = {
  numRuns: Number(process.env.SPEC_PRIVACY_RUNS ?? 300),
  seed: Number(process.env.SPEC_PRIVACY_SEED ?? 1),
};

function lineOf(said: any, given?: any) {
  const { lines, write } = lineCollector();
  new TracingLogger({ logger: write }).error(said, given);
  return lines[0];
}

class Broker {
  constructor(public address: string) {}
}

it.each([
  ['no route to amqp://app:123/x9@broker', 'no route to amqp://app:[redacted]@broker'],
  ['amqp://app:p@ss/word@broker/vhost', 'amqp://app:[redacted]@broker/vhost'],
  ['https://app:123?x9@broker', 'https://[redacted]@broker'],
  ['https://ghp_x9:x-oauth-basic@example.com/a', 'https://[redacted]@example.com/a'],
  ['amqp://app:123 x9@broker', 'amqp://app:[redacted]@broker'],
  ['redis://:12"x,y\')@cache:6379/0', 'redis://:[redacted]@cache:6379/0'],
  ['smtp://ann@example.com:hunter2@mail', 'smtp://ann@example.com:[redacted]@mail'],
  ['postgres://ann:two words@db is down', 'postgres://ann:[redacted]@db is down'],
  [
    'postgres://db/shop?ssl=1&password=a&b is down',
    'postgres://db/shop?ssl=1&password=[redacted] is down',
  ],
  ['postgres://ann:a@db?sslpassword=b', 'postgres://ann:[redacted]@db?sslpassword=[redacted]'],
  ['postgres://db:5432?password=a@b', 'postgres://db:[redacted]'],
  [
    '{"a":"amqp://app:1/x@broker","b":"a@b.com"}',
    '{"a":"amqp://app:[redacted]@broker","b":"a@b.com"}',
  ],
  // These could be a user, a password and a host too.
  ['https://ghp_x9@example.com:443/shop', 'https://[redacted]@example.com:443/shop'],
  ['http://localhost:3000/users/a@b.com', 'http://[redacted]@b.com'],
  ['redis://bob:hunter2@h/0?as=a@b', 'redis://bob:[redacted]@b'],
])('records %s as %s', (text, shown) => {
  expect(lineOf(text, { text })).toMatchObject({ message: shown, text: shown });
});

it.each([
  'http://localhost:3000/users/7?page=2 failed for a@b.com',
  'see https://example.com: it failed for a@b.com',
  'http://[::1]:3000/users/a@b.com',
  'file:///C:/app/node_modules/@nestjs/core',
])('leaves %s as it is', (text) => {
  expect(lineOf(text).message).toBe(text);
});

it('hides the password wherever the text is', async () => {
  const url = 'amqp://app:hunter2@broker';
  const error = Object.assign(new Error(url, { cause: url }), { address: url });
  const line = lineOf(error, {
    [url]: [url],
    parsed: new URL(url),
    instance: new Broker(url),
    map: new Map([[url, new Set([url])]]),
  });
  await errorOf(withSpan('job', () => Promise.reject(error)));

  expect(line).toMatchObject({
    parsed: 'amqp://app:[redacted]@broker',
    instance: { address: 'amqp://app:[redacted]@broker' },
  });
  const { status, events } = span('job');
  expect(status.message).toBe('amqp://app:[redacted]@broker');
  expect(inspect([line, events], { depth: null })).not.toContain('hunter2');
});

it("hides the password of a user whose name is a connection's password", () => {
  rememberPasswords(['guest']);
  expect(lineOf('amqp://guest:hunter2@broker').message).toBe('amqp://[redacted]:[redacted]@broker');
});

it('shows nothing of any password, in any URL, wherever the text is cut', () => {
  // Only the password has a §.
  const pieces = [...'§§§@/:?#&=;,\'"\\[]()%.', '123', '://', '?token=', 'x'.repeat(700)];
  const password = fc
    .array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 12 })
    .map((each) => each.join(''))
    .filter((text) => !/"\]*,"/.test(text));
  const urls = fc.tuple(
    fc.constantFrom('amqp', 'https', 'mongodb+srv', 'jdbc:mysql'),
    fc.constantFrom('', 'app', 'ann@example.com', '1'),
    password,
    fc.constantFrom('broker', 'h:1/a', '[::1]:5', 'a:1,b:2/c?as=d@e', 'h?password=x'),
  );
  const around = fc.constantFrom(
    (url) => url,
    (url) => `no route to (${url}), or to '${url}'`,
    (url) => `http://proxy:80/?to=${url}`,
    (url) => JSON.stringify({ url, by: 'a@b.com' }),
    (url) => `${'. '.repeat(500)}${url}`,
  );
  fc.assert(
    fc.property(urls, around, ([scheme, user, secret, host], place) => {
      const text = place(`${scheme}://${user}:${secret}@${host}`);
      const line = lineOf(text, { text });
      expect(line.text).toContain('[redacted]');
      expect(JSON.stringify(line)).not.toContain('§');
    }),
    RUNS,
  );
});

// Quadratic work on a million characters would outlast the spec many times over.
it.each(['://', '://a:', '://a:b ', ':', '@', '?a', '?a=', '"}', '}', '://[:'])(
  'gets through a long run of %s',
  (piece) => {
    const text = `x://${piece.repeat(1_000_000 / piece.length)} amqp://app:1/x@broker`;
    expect(lineOf('x', { text }).text.slice(-18)).toBe(':[redacted]@broker');
  },
);
