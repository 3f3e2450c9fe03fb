import type { Listener } from '../../records/listener';
import type { StatementRecord } from '../../records/database';
import type { FailurePolicy } from '../../records/failure-policy';
import type { TelemetryOptions } from '../conventions/telemetry-options';
import type { CurrentInstruments } from './instruments';
import { StatementSeries } from './statement-series';

/** Records how long one DataSource's statements took, and how many rows they returned. */
export class StatementMetrics implements Listener {
  readonly wants: number;
  readonly #instruments: CurrentInstruments;
  readonly #failures: FailurePolicy;
  readonly #options: TelemetryOptions;
  #series: StatementSeries | undefined;

  constructor(instruments: CurrentInstruments, options: TelemetryOptions, failures: FailurePolicy) {
    this.wants = instruments.wants;
    this.#instruments = instruments;
    this.#failures = failures;
    this.#options = options;
  }

  statementEnded(statement: StatementRecord): void {
    const instruments = this.#instruments.get();
    if (instruments === undefined) return;
    if (this.#series?.limits !== instruments.limits)
      this.#series = new StatementSeries(instruments.limits, this.#options);
    const { failure, durationMs, rowsReturned, traceContext } = statement;
    const attributes = failure
      ? this.#series.ofError(statement, failure.error, this.#failures.counts(failure))
      : this.#series.of(statement);
    instruments.duration.record(durationMs / 1000, attributes, traceContext);
    if (rowsReturned !== undefined) {
      instruments.returnedRows.record(rowsReturned, attributes, traceContext);
    }
  }
}
