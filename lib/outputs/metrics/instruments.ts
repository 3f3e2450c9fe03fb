import {
  createNoopMeter,
  metrics,
  ValueType,
  type Counter,
  type Histogram,
  type Meter,
  type MeterProvider,
} from '@opentelemetry/api';
import { ANY, MEASURED } from '../../records/traits';
import { Fault } from '../../runtime/fault';
import { INSTRUMENTATION_NAME } from '../conventions/instrumentation-name';
import { PoolGauges } from './pool-gauges';
import { SeriesLimits } from './series-limits';

const SECONDS = [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10];
const REQUEST_SECONDS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];
const ROWS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000];

/** The instruments of one meter provider, which all DataSources and entry points share. */
export interface Instruments {
  readonly duration: Histogram;
  readonly returnedRows: Histogram;
  readonly waitTime: Histogram;
  readonly useTime: Histogram;
  readonly timeouts: Counter;
  readonly findings: Counter;
  readonly requestDuration: Histogram;
  readonly gauges: PoolGauges;
  readonly limits: SeriesLimits;
}

const instrumentsOfProvider = new WeakMap<MeterProvider, Instruments>();

function createInstruments(meter: Meter): Instruments {
  const timer = (name: string, description: string, buckets = SECONDS): Histogram =>
    meter.createHistogram(name, {
      description,
      unit: 's',
      advice: { explicitBucketBoundaries: buckets },
    });
  return {
    duration: timer('db.client.operation.duration', 'How long statements took, pool wait included'),
    returnedRows: meter.createHistogram('db.client.response.returned_rows', {
      description: 'How many rows each read returned',
      unit: '{row}',
      valueType: ValueType.INT,
      advice: { explicitBucketBoundaries: ROWS },
    }),
    waitTime: timer('db.client.connection.wait_time', 'How long it took to get a connection'),
    useTime: timer('db.client.connection.use_time', 'How long a connection was out of the pool'),
    timeouts: meter.createCounter('db.client.connection.timeouts', {
      description: 'Requests for a connection that timed out',
      unit: '{timeout}',
      valueType: ValueType.INT,
    }),
    findings: meter.createCounter('typeorm.findings', {
      description: 'Mistakes found in the way the application uses its database',
      unit: '{finding}',
      valueType: ValueType.INT,
    }),
    requestDuration: timer(
      'http.server.request.duration',
      'Duration of HTTP server requests.',
      REQUEST_SECONDS,
    ),
    gauges: new PoolGauges(meter),
    limits: new SeriesLimits(),
  };
}

function instrumentsOf(provider: MeterProvider): Instruments | undefined {
  let instruments = instrumentsOfProvider.get(provider);
  if (instruments === undefined) {
    const meter = provider.getMeter(INSTRUMENTATION_NAME);
    if (meter === createNoopMeter()) return undefined;
    instruments = createInstruments(meter);
    instrumentsOfProvider.set(provider, instruments);
  }
  return instruments;
}

/**
 * The instruments of a given provider or of the global one. The API has no proxy for meters, so one
 * that was taken before the SDK started would stay mute: the provider is looked up at each use.
 */
export class CurrentInstruments {
  /** The traits of the records that there may be instruments for. */
  readonly wants: number;
  readonly #given: MeterProvider | undefined;
  readonly #fault = new Fault('The meter provider');
  #provider: MeterProvider | undefined;
  #instruments: Instruments | undefined;

  constructor(given?: MeterProvider) {
    this.wants = given ? ANY : MEASURED;
    this.#given = given;
  }

  /** Undefined while there is no SDK, so that no work is done for metrics. It never throws. */
  get(): Instruments | undefined {
    const provider = this.#given ?? metrics.getMeterProvider();
    if (provider !== this.#provider) {
      this.#provider = provider;
      this.#instruments = this.#fault.attempt(instrumentsOf, provider);
    }
    return this.#instruments;
  }
}
