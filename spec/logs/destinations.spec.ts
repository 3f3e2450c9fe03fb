import { Writable } from 'node:stream';
import { PinoLogger } from 'nestjs-pino';
import pino from 'pino';
import { pinoContext, runWithContext, TracingLogger } from 'typeorm-tracing';
import winston from 'winston';
import { anyDriver, errorOf, openShop, release } from '../support';

function jsonStream() {
  const written = [];
  const stream = new Writable({
    write(chunk, _, done) {
      written.push(JSON.parse(chunk));
      done();
    },
  });
  return { written, stream };
}

async function runThrough(logger, written, more = {}) {
  const { dataSource } = await openShop(anyDriver, { logger: { logger, ...more } });
  written.length = 0;
  await dataSource.query('SELECT * FROM users');
  await errorOf(dataSource.query('SELECT * FROM missing'));
}

const winstonTo = (stream, options = {}) =>
  winston.createLogger({ transports: [new winston.transports.Stream({ stream })], ...options });

it('writes to winston', async () => {
  const { written, stream } = jsonStream();
  await runThrough(winstonTo(stream).child({ service: 'shop' }), written);
  expect(written).toMatchObject([
    { level: 'info', message: 'query', table: 'users', rows: 6, service: 'shop' },
    {
      level: 'error',
      message: 'query failed',
      error: { message: expect.stringContaining('missing') },
    },
  ]);
});

it("writes warnings to winston with syslog's levels", async () => {
  const { written, stream } = jsonStream();
  const logger = winstonTo(stream, { levels: winston.config.syslog.levels });
  await runThrough(logger, written, { slowThresholdMs: 0.0001 });
  expect(written.map(({ level }) => level)).toEqual(['warning', 'error']);
});

it('writes to pino, with the fields as fields', async () => {
  const { written, stream } = jsonStream();
  await runThrough(pino(stream).child({ service: 'shop' }), written);
  expect(written).toMatchObject([
    { level: 30, msg: 'query', table: 'users', rows: 6, service: 'shop' },
    { level: 50, msg: 'query failed' },
  ]);
});

it("writes to nestjs-pino's PinoLogger as to pino", async () => {
  const { written, stream } = jsonStream();
  const logger = new PinoLogger({ pinoHttp: [{}, stream] });
  logger.setContext('TypeORM');
  await runThrough(logger, written);
  expect(written).toMatchObject([
    { level: 30, msg: 'query', table: 'users', rows: 6, context: 'TypeORM' },
    { level: 50, msg: 'query failed' },
  ]);
});

it.each([
  [{ err: 3, warning: 4, info: 6 }, 'info', 'DESC', [6, 4, 3]],
  [{ info: 20, notice: 30, warning: 40, error: 50 }, 'info', 'ASC', [20, 40, 50]],
  [{ calm: 28, odd: 42, dire: 55 }, 'calm', 'ASC', [28, 42, 55]],
])('writes every line to pino with the levels %j', (customLevels, level, order, expected) => {
  const { written, stream } = jsonStream();
  const options = { customLevels, useOnlyCustomLevels: true, level, levelComparison: order };
  const logger = new TracingLogger({ logger: pino(options as any, stream) });
  for (const method of ['info', 'warn', 'error']) logger[method]('own');
  expect(written.map((line) => line.level)).toEqual(expected);
});

it("keeps an error's type when pino's errorKey is error", async () => {
  const { written, stream } = jsonStream();
  await runThrough(pino({ errorKey: 'error' }, stream), written);
  // Before 1.0, TypeORM does not wrap the error of a statement that better-sqlite3 cannot prepare.
  const isUnwrapped = anyDriver === 'better-sqlite3' && release !== '1';
  expect(written[1].error).toMatchObject({
    type: isUnwrapped ? 'SqliteError' : 'QueryFailedError',
    message: expect.stringContaining('missing'),
  });
});

it('gives pino each key once, beside its bindings and pinoContext()', () => {
  const texts: string[] = [];
  const root = pino({ mixin: pinoContext() }, { write: (text) => texts.push(text) });
  runWithContext({ requestId: 'r1' }, () => {
    const late = root.child({});
    for (const logger of [root, root.child({ requestId: 'r1' }), late]) {
      new TracingLogger({ logger }).info('own');
    }
    late.setBindings({ requestId: 'r1' });
    late.info('direct');
  });
  expect(texts.map((text) => text.match(/"requestId":"r1"/g).length)).toEqual([1, 1, 1, 1]);
});

it('writes to any object with info, warn and error', async () => {
  class Plain {
    calls = [];
    info = (...args) => this.calls.push(['info', ...args]);
    warn() {}
    error(...args) {
      this.calls.push(['error', ...args]);
    }
  }
  const logger = new Plain();
  await runThrough(logger, logger.calls);
  expect(logger.calls).toMatchObject([
    ['info', 'query', { table: 'users' }],
    ['error', 'query failed', { table: 'missing' }],
  ]);
});

it.each([
  ['winston', (stream) => winstonTo(stream, { level: 'error' })],
  ['pino', (stream) => pino({ level: 'error' }, stream)],
])("builds no line that %s's own level would drop", async (_, create) => {
  const { written, stream } = jsonStream();
  const extractor = jest.fn();
  await runThrough(create(stream), written, { customFields: [extractor] });
  expect(written).toHaveLength(1);
  expect(extractor).toHaveBeenCalledTimes(1);
});

it('keeps the fields of a message that winston would take for a format', () => {
  const { written, stream } = jsonStream();
  new TracingLogger({ logger: winstonTo(stream) }).info('GET /caf%c3%a9 %s', { user: 7 });
  expect(written).toMatchObject([{ level: 'info', message: 'GET /caf%c3%a9 %s', user: 7 }]);
});

it('writes to the destination of a TracingLogger that it is given, with its options', async () => {
  const { written, stream } = jsonStream();
  const inner = new TracingLogger({ logger: pino(stream), customFields: [{ service: 'shop' }] });
  await runThrough(inner, written);
  expect(written).toMatchObject([
    { msg: 'query', service: 'shop' },
    { msg: 'query failed', service: 'shop' },
  ]);
});
