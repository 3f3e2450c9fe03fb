import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { runJob, withSpan } from 'typeorm-tracing';
import {
  anyDriver,
  errorOf,
  openShop,
  openSpans,
  range,
  span,
  spans,
  spanTree,
  takeWarnings,
  useSdk,
} from '../support';

const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const SPAN_ID = '00f067aa0ba902b7';
const traceparent = `00-${TRACE_ID}-${SPAN_ID}-01`;
const nothing = () => {};

it('only runs the function where there is no SDK', async () => {
  expect(
    withSpan('job', { traceparent }, (given) => given.setAttribute('a', 1).isRecording()),
  ).toBe(false);
  expect(await withSpan(async () => 7)).toBe(7);
});

it.each<[any[], string]>([
  [['job'], '"fn" accepts a function'],
  [['', nothing], '"name" accepts a non-empty string'],
  [['job', { attribute: {} }, nothing], 'unknown option "attribute"'],
  [[{ kind: 'CONSUMER' }, nothing], '"kind" accepts a SpanKind'],
])('refuses the arguments %j', (args, message) => {
  expect(() => (withSpan as any)(...args)).toThrow(message);
});

describe('with an SDK', () => {
  useSdk();

  it('answers at once for a function that does, and has ended the span by then', () => {
    expect(withSpan('sum', () => 1 + 1)).toBe(2);
    expect(span('sum')).toMatchObject({
      kind: SpanKind.INTERNAL,
      status: { code: SpanStatusCode.UNSET },
    });
  });

  it("lasts until the promise settles, and is the parent of the function's spans", async () => {
    const { users } = await openShop(anyDriver);
    const result = withSpan('report', async () => {
      await users.count();
      return withSpan('page', () => users.find());
    });
    expect(openSpans()).toContain('report');
    expect(await result).toHaveLength(6);
    expect(spanTree()).toEqual(['report', '  SELECT users', '  page', '    SELECT users']);
  });

  it('is named after the function, or else after the one that calls it', () => {
    function sendInvoices() {}
    class Billing {
      close() {
        withSpan(() => {});
      }
    }
    withSpan(sendInvoices);
    withSpan({ kind: SpanKind.CONSUMER }, sendInvoices.bind(null));
    new Billing().close();
    [1].forEach(() => withSpan(() => {}));
    expect(spans().map(({ name }) => name)).toEqual([
      'sendInvoices',
      'sendInvoices',
      'close',
      'anonymous',
    ]);
  });

  it('takes a kind and attributes of any type, and gives the span to the function', () => {
    const attributes = { queue: 'mail', tries: 2, ids: [1, 2], job: { id: 1n }, owner: null };
    withSpan('job', { kind: SpanKind.CONSUMER, attributes }, (given) =>
      given.setAttribute('sent', true),
    );
    expect(span('job').kind).toBe(SpanKind.CONSUMER);
    expect(span('job').attributes).toEqual({
      queue: 'mail',
      tries: 2,
      ids: [1, 2],
      job: '{"id":"1"}',
      sent: true,
    });
  });

  it.each([new RangeError('no'), 'no', undefined])(
    'records a throw of %p and passes it on',
    async (error) => {
      const fail = () => {
        throw error;
      };
      expect(await errorOf((async () => withSpan('sync', fail))())).toBe(error);
      expect(await errorOf(withSpan('async', async () => fail()))).toBe(error);
      expect(spans().map(({ status }) => status.code)).toEqual([
        SpanStatusCode.ERROR,
        SpanStatusCode.ERROR,
      ]);
    },
  );

  it("records a database's error without its values", async () => {
    const { users } = await openShop(anyDriver);
    const error = await errorOf(
      withSpan('job', () => users.findOneByOrFail({ email: 'ann@example.com' })),
    );
    const { status, attributes, events } = span('job');
    expect(error.message).toContain('ann@example.com');
    expect(attributes['error.type']).toBe('EntityNotFoundError');
    expect(JSON.stringify([status, attributes, events])).not.toContain('ann@example.com');
  });

  it('does not fail for an error that the DataSource ignores', async () => {
    const { users } = await openShop(anyDriver, { logger: { ignoreNotFound: true } });
    await errorOf(withSpan('job', () => users.findOneByOrFail({ id: 99 })));
    expect(span('job').status.code).toBe(SpanStatusCode.UNSET);
  });

  it.each([traceparent, Buffer.from(traceparent), `01-${TRACE_ID}-${SPAN_ID}-01-more`])(
    'continues a traceparent (%#) instead of the active span',
    (given) => {
      withSpan('poll', () =>
        withSpan('job', { traceparent: given, traceId: 'a'.repeat(32) }, nothing),
      );
      expect(span('job').spanContext().traceId).toBe(TRACE_ID);
      expect(span('job').parentSpanContext).toMatchObject({ spanId: SPAN_ID, isRemote: true });
    },
  );

  it('records nothing for a traceparent that is not sampled', () => {
    const options = { traceparent: `00-${TRACE_ID}-${SPAN_ID}-00` };
    expect(withSpan('job', options, (given) => given.spanContext().traceId)).toBe(TRACE_ID);
    expect(spans()).toEqual([]);
  });

  it('joins a trace by its id', () => {
    withSpan('job', { traceId: TRACE_ID.toUpperCase() }, nothing);
    expect(span('job').spanContext().traceId).toBe(TRACE_ID);
  });

  it.each([undefined, null, ''])('stays under the active span for a traceparent of %p', (given) => {
    withSpan('poll', () => withSpan('job', { traceparent: given }, nothing));
    expect(spanTree()).toEqual(['poll', '  job']);
  });

  it.each<any>([
    { traceparent: 'nonsense' },
    { traceparent: `${traceparent}-more` },
    { traceparent: `ff-${TRACE_ID}-${SPAN_ID}-01` },
    { traceparent: `00-${'0'.repeat(32)}-${SPAN_ID}-01` },
    { traceparent: `00-${TRACE_ID}-${'0'.repeat(16)}-01` },
    { traceparent: 42 },
    { traceId: TRACE_ID.slice(1) },
    { traceId: '0'.repeat(32) },
  ])('starts a new trace, with a warning, for %j', (options) => {
    expect(withSpan('poll', () => withSpan('job', options, () => 'done'))).toBe('done');
    expect(span('job').parentSpanContext).toBeUndefined();
    expect(takeWarnings()).toEqual([expect.stringContaining(`"${Object.keys(options)[0]}"`)]);
  });

  it('stops warning of a producer that is always wrong', () => {
    // A copy of its own, so that the other specs still get their warnings.
    jest.isolateModules(() => {
      const fresh = require('typeorm-tracing');
      for (const n of range(100)) fresh.withSpan('job', { traceparent: `bad ${n}` }, nothing);
    });
    const warnings = takeWarnings();
    expect(warnings).toHaveLength(20);
    expect(warnings.at(-1)).toContain('not reported again');
  });
});

describe('a tracestate', () => {
  useSdk();
  const traceparent = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01';
  const stateOf = (name) => span(name).spanContext().traceState?.serialize();

  it('goes on with the trace, in withSpan and in runJob', () => {
    withSpan('message', { traceparent, tracestate: 'acme=1,other=2' }, () => {});
    runJob('job', { traceparent, tracestate: Buffer.from('acme=3') }, () => {});
    expect([stateOf('message'), stateOf('job')]).toEqual(['acme=1,other=2', 'acme=3']);
  });

  it('is kept from the active span, if that is of the same trace', () => {
    withSpan('outer', { traceparent, tracestate: 'acme=1' }, () => {
      withSpan('same', { traceparent }, () => {});
      withSpan('other', { traceparent: traceparent.replace('4bf9', '1111') }, () => {});
    });
    expect([stateOf('same'), stateOf('other')]).toEqual(['acme=1', undefined]);
  });
});
