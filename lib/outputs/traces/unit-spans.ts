import { trace, type Span } from '@opentelemetry/api';
import type { Scope } from '../../context/scope';
import type { StatementRecord } from '../../records/database';
import type { FindingRecord } from '../../records/finding';
import type { FindingKind } from '../../records/finding-kinds';
import type { Listener } from '../../records/listener';
import { TRACED } from '../../records/traits';
import { attachedValues } from '../../runtime/attached-values';
import { roundMs } from '../../runtime/round-ms';
import { setOperation } from './operation-attribute';

/** By span and not by unit, because several units can run under one span. */
const totals = attachedValues<Span, { queries: number; dbTimeMs: number }>();
const kinds = attachedValues<Span, FindingKind[]>();
const NO_SPANS: readonly Span[] = [];

/** The open spans of a call's units. If its own has none, the span that was active stands in. */
function spansOf({ units, traceContext }: Scope): readonly Span[] {
  let spans = NO_SPANS;
  for (const unit of units) {
    const isMissing = unit === units[0] && !unit.span?.isRecording();
    const span = isMissing ? trace.getSpan(traceContext) : unit.span;
    if (span?.isRecording() && !spans.includes(span))
      spans = spans.length ? [...spans, span] : [span];
  }
  return spans;
}

/** Puts totals and findings on a unit's span as they come, since it may end before the unit does. */
export class UnitSpans implements Listener {
  readonly wants = TRACED;

  statementStarted({ call: { scope } }: StatementRecord): void {
    for (const span of spansOf(scope)) {
      let total = totals.get(span);
      if (total === undefined) totals.set(span, (total = { queries: 0, dbTimeMs: 0 }));
      total.queries += 1;
      span.setAttribute('typeorm.queries', total.queries);
      setOperation(span, scope.unit);
    }
  }

  statementEnded({ call: { scope }, durationMs }: StatementRecord): void {
    for (const span of spansOf(scope)) {
      const total = totals.get(span);
      if (total === undefined) continue;
      total.dbTimeMs += durationMs;
      span.setAttribute('typeorm.db_time_ms', roundMs(total.dbTimeMs));
    }
  }

  findingStarted({ kind, scope }: FindingRecord): void {
    for (const span of spansOf(scope)) {
      const known = kinds.get(span) ?? [];
      if (known.includes(kind)) continue;
      const all = [...known, kind];
      kinds.set(span, all);
      span.setAttribute('typeorm.findings', all);
      if (kind === 'nPlusOne') span.setAttribute('typeorm.n_plus_one', true);
    }
  }
}
