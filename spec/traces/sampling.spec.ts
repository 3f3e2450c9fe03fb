import { context, INVALID_SPAN_CONTEXT, trace } from '@opentelemetry/api';
import {
  AlwaysOffSampler,
  AlwaysOnSampler,
  BasicTracerProvider,
  ParentBasedSampler,
} from '@opentelemetry/sdk-trace-base';
import { InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { anyDriver, inSpan, openShop, span, spans, useSdk } from '../support';

useSdk();

const UNSAMPLED = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 0 };
const unsampled = (fn) => context.with(trace.setSpanContext(context.active(), UNSAMPLED), fn);

it('gives the lines of a trace that is not sampled its id, and exports nothing', async () => {
  const shop = await openShop(anyDriver);
  await unsampled(() => shop.dataSource.transaction((manager) => manager.query('SELECT 1')));
  const line = { trace_id: UNSAMPLED.traceId, trace_flags: '00', span_id: expect.any(String) };
  expect(shop.linesOf('query')).toMatchObject([line, line, line]);
  expect(spans()).toEqual([]);
});

const root = new AlwaysOnSampler();
class KeepsAll extends ParentBasedSampler {
  override shouldSample = () => root.shouldSample();
}

it.each([
  ['keeps all', root],
  [
    'keeps the children of what it dropped',
    new ParentBasedSampler({ root, localParentNotSampled: root }),
  ],
  ['only inherits from the default one', new KeepsAll({ root })],
])('asks a sampler that %s also where the parent is not sampled', async (_, sampler) => {
  const exporter = new InMemorySpanExporter();
  const tracerProvider = new BasicTracerProvider({
    sampler,
    spanProcessors: [new SimpleSpanProcessor(exporter)],
  });
  const shop = await openShop(anyDriver, { subscriber: { tracerProvider } });
  exporter.reset();
  await unsampled(() => shop.users.update(1, { name: 'Ada' }));
  expect(exporter.getFinishedSpans()).toMatchObject([
    { name: 'UPDATE users' },
    { name: 'update User', parentSpanContext: UNSAMPLED },
  ]);
});

it('works out no span where the default sampler has dropped the parent', async () => {
  const asked = [];
  const shop = await openShop(anyDriver, {
    subscriber: { filter: ({ summary }) => asked.push(summary) > 0 },
  });
  asked.length = 0;
  await unsampled(() => shop.users.count());
  await inSpan('request', () => shop.orders.count());
  expect(asked).toEqual(['SELECT orders']);
});

it.each([
  ['is of another process', { ...UNSAMPLED, isRemote: true }],
  ['has no trace', INVALID_SPAN_CONTEXT],
])('leaves it to the default sampler where the parent %s', async (_, parent) => {
  const exporter = new InMemorySpanExporter();
  const tracerProvider = new BasicTracerProvider({
    sampler: new ParentBasedSampler({ root, remoteParentNotSampled: root }),
    spanProcessors: [new SimpleSpanProcessor(exporter)],
  });
  const shop = await openShop(anyDriver, { subscriber: { tracerProvider } });
  exporter.reset();
  await context.with(trace.setSpanContext(context.active(), parent), () => shop.users.count());
  expect(exporter.getFinishedSpans()).toMatchObject([{ name: 'SELECT users' }]);
});

it('runs a statement that the sampler drops outside the sampled part of its trace', async () => {
  const tracerProvider = new BasicTracerProvider({ sampler: new AlwaysOffSampler() });
  const shop = await openShop(anyDriver, { subscriber: { tracerProvider } });
  await inSpan('request', () => shop.users.count());
  expect(shop.linesOf('query')).toMatchObject([
    { trace_id: span('request').spanContext().traceId, trace_flags: '00' },
  ]);
});
