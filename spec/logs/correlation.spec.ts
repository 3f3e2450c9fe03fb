import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorage } from 'node:async_hooks';
import { Writable } from 'node:stream';
import pino from 'pino';
import {
  pinoContext,
  runWithContext,
  traceFields,
  TracingLogger,
  winstonContext,
  withSpan,
} from 'typeorm-tracing';
import { createLogger, format, Logger, transports } from 'winston';
import {
  anyDriver,
  idOf,
  lineCollector,
  openShop,
  range,
  span,
  takeWarnings,
  until,
  useSdk,
} from '../support';

useSdk();

const traceId = '4bf92f3577b34da6a3ce929d0e0e4736';
const spanId = 'f0f067aa0ba902b7';
const OTEL = { trace_id: traceId, span_id: spanId, trace_flags: '01' };

const inRequest = <Result>(fn: () => Result, traceFlags = 1) =>
  context.with(trace.setSpanContext(context.active(), { traceId, spanId, traceFlags }), () =>
    runWithContext({ requestId: 'r1', tenant: 'acme' }, fn),
  );

function jsonStream() {
  const lines = [];
  const stream = new Writable({
    write: (text, _, done) => done(void lines.push(JSON.parse(text))),
  });
  return { lines, stream };
}

function winstonWith(first) {
  const { lines, stream } = jsonStream();
  const logger = createLogger({
    format: format.combine(first, format.json()),
    transports: [new transports.Stream({ stream })],
  });
  return { lines, logger };
}

/** Each takes the options, and gives a function that logs one line and returns its other fields. */
const WRITERS: Record<string, (options) => () => object> = {
  traceFields: (options) => () => traceFields(options),
  TracingLogger(options) {
    const { lines, write } = lineCollector();
    const logger = new TracingLogger({ ...options, logger: write, caller: false });
    const others = { level: undefined, message: undefined, dbUnitId: undefined };
    return () => (logger.info('hello'), { ...lines.pop(), ...others });
  },
  winstonContext(options) {
    const { lines, logger } = winstonWith(winstonContext(options));
    return () => {
      logger.info('hello');
      const { level, message, ...fields } = lines.pop();
      expect([level, message]).toEqual(['info', 'hello']);
      return fields;
    };
  },
  pinoContext(options) {
    const { lines, stream } = jsonStream();
    const logger = pino({ mixin: pinoContext(options), base: null, timestamp: false }, stream);
    return () => {
      logger.info('hello');
      const { level, msg, ...fields } = lines.pop();
      expect([level, msg]).toEqual([30, 'hello']);
      return fields;
    };
  },
};

describe.each(Object.keys(WRITERS))('%s', (name) => {
  it.each([
    [undefined, OTEL],
    ['otel', OTEL],
    [
      'datadog',
      { ...OTEL, 'dd.trace_id': '11803532876627986230', 'dd.span_id': '17361490543550988983' },
    ],
    [
      'gcp',
      {
        'logging.googleapis.com/trace': traceId,
        'logging.googleapis.com/spanId': spanId,
        'logging.googleapis.com/trace_sampled': true,
      },
    ],
    ['ecs', { 'trace.id': traceId, 'span.id': spanId }],
  ])('spells the trace fields for %s', (correlation, fields) => {
    expect(inRequest(WRITERS[name]({ correlation }))).toEqual({ requestId: 'r1', ...fields });
  });

  it('says that a trace is not sampled', () => {
    expect(inRequest(WRITERS[name]({}), 0)).toMatchObject({ trace_flags: '00' });
    expect(inRequest(WRITERS[name]({ correlation: 'gcp' }), 0)).toMatchObject({
      'logging.googleapis.com/trace_sampled': false,
    });
  });

  it('links to the trace, and adds nothing outside a request', () => {
    const write = WRITERS[name]({ traceUrl: 'https://jaeger.example/trace/{traceId}?q={traceId}' });
    expect(inRequest(write)).toMatchObject({
      trace_url: `https://jaeger.example/trace/${traceId}?q=${traceId}`,
    });
    expect(write()).toEqual({});
  });

  it("reads the application's store, and adds custom fields that replace none of its own", () => {
    const store = new AsyncLocalStorage();
    const write = WRITERS[name]({
      context: store,
      customFields: [
        (values) => ({ tenant: values.get('tenant'), user: values.get('user') }),
        { requestId: 'x', trace_id: 'x', level: 'x', message: 'x', msg: 'x' },
      ],
    });
    expect(store.run({ requestId: 's1', user: 7 }, write)).toEqual({ requestId: 's1', user: 7 });
    expect(inRequest(write)).toEqual({ requestId: 'r1', tenant: 'acme', ...OTEL });
  });

  it('goes on without a custom field that throws, and reports it once', () => {
    const write = WRITERS[name]({ customFields: [() => JSON.parse('{')] });
    for (const line of [inRequest(write), inRequest(write)])
      expect(line).toEqual({ requestId: 'r1', ...OTEL });
    expect(takeWarnings()).toEqual([expect.stringContaining('"customFields"')]);
  });

  it('refuses an unknown spelling and a link without the id', () => {
    expect(() => WRITERS[name]({ correlation: 'aws' })()).toThrow(`${name}: "correlation" accepts`);
    expect(() => WRITERS[name]({ traceUrl: 'https://jaeger.example' })()).toThrow('{traceId}');
  });
});

describe('winstonContext', () => {
  it("leaves a statement's line with the ids of the statement's own span", async () => {
    const { lines, logger } = winstonWith(winstonContext());
    const { users } = await openShop(anyDriver, { logger: { logger } });
    lines.length = 0;
    await withSpan('job', () =>
      users.count().then(() => logger.info('counted', { requestId: 'own' })),
    );
    expect(lines).toMatchObject([
      { message: 'query', span_id: idOf(span('SELECT users')) },
      { message: 'counted', span_id: idOf(span('job')), requestId: 'own' },
    ]);
  });

  it('gives an object that is logged again the request of each time', () => {
    const { lines, logger } = winstonWith(winstonContext());
    const event = { message: 'cache miss' };
    for (const requestId of ['a', 'b']) runWithContext({ requestId }, () => logger.info(event));
    logger.info(event);
    expect(lines.map(({ requestId }) => requestId)).toEqual(['a', 'b', undefined]);
  });

  it("leaves no request's fields on an error that another request logs later", () => {
    const { lines, logger } = winstonWith(
      format.combine(winstonContext(), format.errors({ stack: true })),
    );
    const error = new Error('cached');
    runWithContext({ requestId: 'a' }, () => logger.error(error));
    runWithContext({ requestId: 'b' }, () => logger.error('failed', error));
    expect(lines).toMatchObject([
      { requestId: 'a', message: 'cached', stack: error.stack },
      { requestId: 'b' },
    ]);
    expect(error).not.toHaveProperty('requestId');
  });

  it('lets a later format change the stack on the line, and not on the error', () => {
    const hiding = format((line) => {
      const own = Object.getOwnPropertyNames(line).filter((name) => name === 'stack');
      return Object.assign(line, { stack: 'hidden', own });
    });
    const { lines, logger } = winstonWith(
      format.combine(winstonContext(), hiding(), format.errors({ stack: true })),
    );
    const error = new Error('cached');
    logger.error(error);
    expect(lines).toEqual([{ level: 'error', message: 'cached', stack: 'hidden', own: ['stack'] }]);
    expect(error.stack).toContain('cached');
  });

  class Refusal extends Error {
    #reason = 'no stock';
    get reason() {
      return this.#reason;
    }
  }
  class Serialised extends Refusal {
    #id = 7;
    toJSON() {
      return { id: this.#id };
    }
  }

  it.each([
    ['a DOMException', () => new DOMException('too late', 'AbortError')],
    ['an error with a getter on a private field', () => new Refusal('refused')],
    ['an error whose toJSON reads a private field', () => new Serialised('refused')],
    ['an AggregateError', () => new AggregateError(['first'], 'all failed', { cause: 'why' })],
  ])('writes %s as winston alone does, with the request', (_, make) => {
    const picking = format((line) => {
      const { name, message, code, reason, errors, cause, stack } = line;
      return Object.assign(line, { picked: [name, message, code, reason, errors, cause, !stack] });
    });
    const plain = winstonWith(picking());
    const formatted = winstonWith(format.combine(winstonContext(), picking()));
    const attached = winstonWith(picking());
    winstonContext().attach(attached.logger);

    for (const { logger } of [plain, formatted, attached]) {
      runWithContext({ requestId: 'a' }, () => logger.error(make()));
    }

    expect(plain.lines).toHaveLength(1);
    expect(formatted.lines).toEqual([{ ...plain.lines[0], requestId: 'a' }]);
    expect(attached.lines).toEqual(formatted.lines);
  });

  it('keeps each line with its request behind a slow transport, once attached', async () => {
    const lines = [];
    const slow = new transports.Console({
      log: (line, done) => setImmediate(done, void lines.push(line)),
    } as any);
    const logger: Logger = winstonContext().attach(createLogger({ transports: [slow] }));
    const child = logger.child({ part: 'mail' });
    for (const n of range(200)) {
      runWithContext({ requestId: `r${n}` }, () => (n % 2 ? child : logger).info(`r${n}`));
    }
    await until(() => lines.length === 200);
    expect(lines.map(({ requestId }) => requestId)).toEqual(lines.map(({ message }) => message));
  });
});

it('leaves a field that a pino child has bound', () => {
  const written = [];
  const logger = pino({ mixin: pinoContext() }, { write: (line) => written.push(line) });
  runWithContext({ requestId: 'r1' }, () => {
    logger.child({ requestId: 'child' }).info('x');
    logger.info('y');
  });
  expect(written.map((line) => line.match(/"requestId":"\w+"/g))).toEqual([
    ['"requestId":"child"'],
    ['"requestId":"r1"'],
  ]);
});
