import type { Attributes } from '@opentelemetry/api';
import type { FindingRecord } from '../../records/finding';
import type { Listener } from '../../records/outputs';
import type { CurrentInstruments } from './instruments';

/** Counts findings by their kind. */
export class FindingMetrics implements Listener {
  readonly #instruments: CurrentInstruments;
  readonly #attributes: Attributes | undefined;

  constructor(instruments: CurrentInstruments, attributes: Attributes | undefined) {
    this.#instruments = instruments;
    this.#attributes = attributes;
  }

  findingStarted({ kind, scope }: FindingRecord): void {
    const attributes = { ...this.#attributes, 'typeorm.finding.kind': kind };
    this.#instruments.get()?.findings.add(1, attributes, scope.traceContext);
  }
}
