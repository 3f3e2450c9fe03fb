import type { Span } from '@opentelemetry/api';
import type { Listener } from '../../records/outputs';
import type { StatementRecord } from '../../records/database';
import { attachedValues } from '../../runtime/attached-values';
import type { RequestReader } from '../../context/request-reader';
import { roundMs } from '../../runtime/round-ms';
import { scopeOf, spansOf } from '../../insights/scope';

/** By span and not by unit, because several units can run under one span. */
const totals = attachedValues<Span, { queries: number; dbTimeMs: number }>();

/** Keeps the totals on a unit's span up to date, since that span may end before the unit does. */
export class SpanTotals implements Listener {
  readonly isForRequests = true;
  readonly #requests: RequestReader;

  constructor(requests: RequestReader) {
    this.#requests = requests;
  }

  statementStarted({ call: { origin } }: StatementRecord): void {
    if (scopeOf(origin, this.#requests) === undefined) return;
    for (const span of spansOf(origin)) {
      let total = totals.get(span);
      if (total === undefined) totals.set(span, (total = { queries: 0, dbTimeMs: 0 }));
      total.queries += 1;
      span.setAttribute('typeorm.queries', total.queries);
    }
  }

  statementEnded({ call: { origin }, durationMs }: StatementRecord): void {
    if (scopeOf(origin, this.#requests) === undefined) return;
    for (const span of spansOf(origin)) {
      const total = totals.get(span);
      if (total === undefined) continue;
      total.dbTimeMs += durationMs;
      span.setAttribute('typeorm.db_time_ms', roundMs(total.dbTimeMs));
    }
  }
}
