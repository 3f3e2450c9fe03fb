import { trace } from '@opentelemetry/api';
import type { Scope } from '../../context/scope';
import { UnitNote, type Unit } from '../../context/unit';
import type { StatementRecord } from '../../records/database';
import type { Listener } from '../../records/outputs';
import { roundMs } from '../../runtime/round-ms';
import { totalsOf } from '../../totals/unit-totals';
import type { Log, LoggingDefaults } from './log';

/** A line that is owed when a unit ends. */
interface Summary {
  readonly log: Log;
  /** That of the unit's latest call, which has the most of the request's values. */
  scope: Scope | undefined;
  /** When that call's statement started. */
  at: number;
}

const owed = new UnitNote<Summary[]>();

/** An entry point's request keeps its id. A detected one goes by the id that its statements had. */
function speaksFor(scope: Scope, unit: Unit): boolean {
  return unit === (unit.isDetected ? scope.unit : scope.ownUnit);
}

function handOver({ log, scope, at }: Summary, request: Unit | undefined): void {
  const summary = request?.isDetected && owed.get(request)?.find((each) => each.log === log);
  if (summary && summary.at < at) Object.assign(summary, { scope, at });
}

function write({ log, scope }: Summary, unit: Unit): void {
  // All the statements of this detected request are in the summaries of the units inside it.
  if (scope === undefined) return;
  const { method, route, operation, status, span } = unit;
  const durationMs = roundMs(unit.endedAt - unit.startedAt);
  log.write('info', 'request summary', { ...totalsOf(unit), durationMs }, scope, {
    traceContext: span && trace.setSpan(scope.traceContext, span),
    hasCaller: false,
    added: { method, route, operation, status },
  });
}

/** Writes `request summary` when a unit of work ends, once for each destination. */
export class RequestSummary implements Listener {
  readonly needsUnit = true;
  readonly #log: Log;
  readonly #defaults: LoggingDefaults;

  constructor(log: Log, defaults: LoggingDefaults) {
    this.#log = log;
    this.#defaults = defaults;
  }

  statementStarted({ call: { scope }, startedAt }: StatementRecord): void {
    if (!this.#log.isOn('info', scope, this.#defaults)) return;
    for (const unit of scope.units) {
      if (unit.state !== 'open') continue;
      const summary = this.#summaryOf(unit);
      if (!speaksFor(scope, unit)) {
        if (!unit.isDetected) summary.scope ??= summary.log.scopeNow(undefined, unit);
      } else if (summary.log === this.#log || summary.scope === undefined) {
        summary.scope = scope;
        summary.at = startedAt;
      }
    }
  }

  unitEnded(unit: Unit): void {
    const summaries = owed.get(unit) ?? [];
    owed.delete(unit);
    for (const summary of summaries) {
      if (unit.isAdopter) handOver(summary, unit.request);
      else if (unit.state === 'ended') write(summary, unit);
    }
  }

  #summaryOf(unit: Unit): Summary {
    const log = this.#log;
    const summaries = owed.get(unit) ?? [];
    let summary = summaries.find(
      (each) => each.log.destination.identity === log.destination.identity,
    );
    if (summary === undefined) {
      summary = { log, scope: undefined, at: 0 };
      owed.set(unit, [...summaries, summary]);
    }
    return summary;
  }
}
