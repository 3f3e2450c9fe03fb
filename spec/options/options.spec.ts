import { instrument, runWithLogLevel, SpanSubscriber, TracingLogger } from 'typeorm-tracing';

describe('a wrong option throws at construction, with its name and what it accepts', () => {
  const SHARED: [object, string][] = [
    [
      { context: {} },
      '"context" accepts a cls-hooked namespace, an AsyncLocalStorage or an object with get(key)',
    ],
    [
      { customFields: () => ({}) },
      '"customFields" accepts a list of functions and objects, but got a function',
    ],
    [{ customFields: ['tenant'] }, '"customFields" accepts a list of functions and objects'],
    [{ ignoreNotFound: 'yes' }, '"ignoreNotFound" accepts a boolean, but got "yes"'],
    [{ ignoreError: true }, '"ignoreError" accepts a function, but got true'],
    [{ parameters: true }, `"parameters" accepts one of 'none', 'select', 'all'`],
    [
      { redact: 'password' },
      '"redact" accepts a list of non-empty strings and regular expressions',
    ],
    [{ caller: 1 }, '"caller" accepts a boolean or { skip, include }'],
    [{ caller: { include: '@vendure/core' } }, '"caller.include" accepts a list of package names'],
    [{ caller: { include: ['@vendure/*'] } }, '"caller.include" accepts a list of package names'],
    [{ caller: { include: ['core/dist'] } }, '"caller.include" accepts a list of package names'],
    [{ caller: { skip: [1] } }, '"caller.skip" accepts a list'],
    [{ caller: { skips: [] } }, 'unknown option "caller.skips". The options are skip'],
    [{ maxSqlLength: 0 }, '"maxSqlLength" accepts an integer, 1 or more, but got 0'],
    [{ toString: 1 }, 'unknown option "toString"'],
    [null, '"options" accepts an object, but got null'],
  ];

  it.each<[any, string]>([
    ...SHARED,
    [
      { level: 'debug' },
      `"level" accepts one of 'silent', 'error', 'warn', 'info', but got "debug"`,
    ],
    [{ slowThresholdMs: -1 }, '"slowThresholdMs" accepts a number of milliseconds, 0 or more'],
    [{ slowThresholdMs: NaN }, 'but got NaN'],
    [{ slowThresholdMs: '200' }, 'but got "200"'],
    [{ logger: { info() {} } }, '"logger" accepts a winston, pino or NestJS logger'],
    [
      { slowThreshold: 5 },
      'TracingLogger: unknown option "slowThreshold". The options are context,',
    ],
    [{ sqlComment: true }, 'unknown option "sqlComment"'],
  ])('TracingLogger with %j', (options, message) => {
    expect(() => new TracingLogger(options)).toThrow(message);
  });

  it.each<[any, string]>([
    ...SHARED,
    [{ enabled: 'false' }, '"enabled" accepts a boolean'],
    [{ tracerProvider: {} }, '"tracerProvider" accepts an OpenTelemetry TracerProvider'],
    [{ meterProvider: {} }, '"meterProvider" accepts an OpenTelemetry MeterProvider'],
    [{ dbName: '' }, '"dbName" accepts a non-empty string'],
    [{ attributes: { a: {} } }, '"attributes" accepts an object of strings, numbers, booleans'],
    [{ queryText: 'short' }, '"queryText" accepts a boolean or a function'],
    [{ operationSpans: true }, `"operationSpans" accepts one of 'writes', 'all', 'none'`],
    [{ sqlComment: { tags: { a: [] } } }, '"sqlComment.tags" accepts an object of strings'],
    [{ level: 'info' }, 'unknown option "level"'],
  ])('SpanSubscriber.with and instrument with %j', (options, message) => {
    expect(() => SpanSubscriber.with(options)).toThrow(message);
    expect(() => instrument({ createQueryRunner() {} } as any, options)).toThrow(message);
  });
});

it('takes an undefined option for one that was left out', () => {
  expect(new TracingLogger({ level: undefined, context: undefined })).toBeInstanceOf(TracingLogger);
});

it('checks the arguments of the other functions', () => {
  expect(() => instrument(undefined)).toThrow('instrument: "dataSource" accepts a DataSource');
  expect(() => new TracingLogger().withLevel('loud' as any)).toThrow('withLevel: "level" accepts');
  expect(() => runWithLogLevel('loud' as any, () => 1)).toThrow('runWithLogLevel: "level" accepts');
});
