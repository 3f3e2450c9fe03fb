import type { MeterProvider } from '@opentelemetry/api';
import type { ServedRequest } from '../../http/served-request';
import { responseAttributes } from '../conventions/http-attributes';
import { CurrentInstruments } from './instruments';

/** Records how long requests took, unless the HTTP instrumentation does. */
export class RequestMetrics {
  readonly #instruments: CurrentInstruments;

  constructor(given: MeterProvider | undefined) {
    this.#instruments = new CurrentInstruments(given);
  }

  record(request: ServedRequest): void {
    if (request.isInstrumented) return;
    const histogram = this.#instruments.get()?.requestDuration;
    histogram?.record(request.durationMs / 1000, responseAttributes(request), request.traceContext);
  }
}
