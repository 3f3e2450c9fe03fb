import { metrics, type Histogram, type MeterProvider } from '@opentelemetry/api';
import type { Listener } from '../../records/outputs';
import type { RequestRecord } from '../../records/request';
import { responseAttributes } from '../conventions/http-attributes';
import { INSTRUMENTATION_NAME } from '../conventions/instrumentation-name';

const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

const histograms = new WeakMap<MeterProvider, Histogram>();

function histogramOf(provider: MeterProvider): Histogram {
  let histogram = histograms.get(provider);
  if (histogram === undefined) {
    histogram = provider
      .getMeter(INSTRUMENTATION_NAME)
      .createHistogram('http.server.request.duration', {
        description: 'Duration of HTTP server requests.',
        unit: 's',
        advice: { explicitBucketBoundaries: BUCKETS },
      });
    histograms.set(provider, histogram);
  }
  return histogram;
}

/** Records how long requests took, unless the HTTP instrumentation does. */
export class RequestMetrics implements Listener {
  readonly #given: MeterProvider | undefined;

  constructor(given: MeterProvider | undefined) {
    this.#given = given;
  }

  requestEnded(request: RequestRecord): void {
    if (request.isInstrumented) return;
    const histogram = histogramOf(this.#given ?? metrics.getMeterProvider());
    histogram.record(request.durationMs / 1000, responseAttributes(request), request.traceContext);
  }
}
