const { metrics, trace } = require('@opentelemetry/api');
const { ExportResultCode } = require('@opentelemetry/core');
const sdk = require('@opentelemetry/sdk-trace-node');

const SHOP_SAMPLING = 0.2;

function countingExporter(tally, otlp) {
  const encoder = otlp && require('@opentelemetry/otlp-transformer').ProtobufTraceSerializer;
  return {
    export(spans, done) {
      for (const span of spans) tally.addSpan(span);
      if (encoder) encoder.serializeRequest(spans);
      done({ code: ExportResultCode.SUCCESS });
    },
    shutdown: async () => {},
  };
}

/** Registers a MeterProvider. The result gives each histogram's series since it was last called. */
function startMetrics() {
  const {
    AggregationTemporality,
    MeterProvider,
    MetricReader,
  } = require('@opentelemetry/sdk-metrics');
  class OnDemandReader extends MetricReader {
    async onForceFlush() {}
    async onShutdown() {}
  }
  const reader = new OnDemandReader({
    aggregationTemporalitySelector: () => AggregationTemporality.DELTA,
  });
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  return async () =>
    (await reader.collect()).resourceMetrics.scopeMetrics
      .flatMap((scope) => scope.metrics)
      .flatMap(({ descriptor: { name }, dataPoints }) =>
        dataPoints.map(({ attributes, value }) => ({ name, attributes, count: value.count })),
      )
      .filter(({ count }) => count > 0);
}

/** Registers the SDK that all variants share, with its AsyncLocalStorage context manager. */
function startSdk(setup, tally) {
  const isShop = setup.workload === 'shop';
  const exporter = countingExporter(tally, setup.otlp);
  const processor = new sdk.BatchSpanProcessor(exporter, { maxQueueSize: 1_000_000 });
  const root = isShop ? new sdk.TraceIdRatioBasedSampler(SHOP_SAMPLING) : new sdk.AlwaysOnSampler();
  const sampler = new sdk.ParentBasedSampler({ root });
  new sdk.NodeTracerProvider({ sampler, spanProcessors: [processor] }).register();
  const series = setup.metrics ? startMetrics() : async () => [];
  if (isShop) {
    const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
    new HttpInstrumentation().enable();
  }
  return { tracer: trace.getTracer('bench'), flush: () => processor.forceFlush(), series };
}

module.exports = { SHOP_SAMPLING, startSdk };
