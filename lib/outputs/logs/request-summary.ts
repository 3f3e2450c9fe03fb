import { trace } from '@opentelemetry/api';
import { currentAmbient } from '../../context/ambient';
import type { Fields } from '../../context/request-reader';
import type { Scope } from '../../context/scope';
import { UnitNote, type Unit } from '../../context/unit';
import type { StatementRecord } from '../../records/database';
import type { Listener } from '../../records/listener';
import { roundMs } from '../../runtime/round-ms';
import { totalsOf } from '../../totals/unit-totals';
import type { Log, LoggingDefaults } from './log';

/** A line that is to be written when a unit ends. */
interface Summary {
  readonly log: Log;
  /** That of the unit's latest call, which has the most of the request's values. */
  scope: Scope | undefined;
}

const pending = new UnitNote<Summary[]>();

/** An entry point's request keeps its id. A detected one goes by the id that its statements had. */
function hasIdOf(scope: Scope, unit: Unit): boolean {
  return unit === (unit.isDetected ? scope.unit : scope.ownUnit);
}

function find(unit: Unit, { destination }: Log): Summary | undefined {
  return pending.get(unit)?.find(({ log }) => log.destination.identity === destination.identity);
}

/** A middleware's unit is the one that the response is sent in. Any other may be a background job. */
function passToRequest({ log, scope }: Summary, inner: Unit): void {
  const summary = inner.request?.isDetected && find(inner.request, log);
  if (summary && scope && (!summary.scope || currentAmbient().unit === inner))
    summary.scope = scope;
}

function write({ log, scope: latest }: Summary, unit: Unit): void {
  // All the statements of this detected request are in the summaries of the units inside it.
  if (latest === undefined && unit.isDetected) return;
  const scope = latest ?? log.scopeNow(undefined, unit);
  const { method, route, operation, status, span } = unit;
  const fields: Fields = totalsOf(unit);
  fields.durationMs = roundMs(unit.endedAt - unit.startedAt);
  if (method !== undefined) fields.method = method;
  if (route !== undefined) fields.route = route;
  if (operation !== undefined) fields.operation = operation;
  if (status !== undefined) fields[log.statusField] = status;
  log.write('info', 'request summary', fields, scope, {
    traceContext: span && trace.setSpan(scope.traceContext, span),
    hasCaller: false,
  });
}

/** Writes `request summary` when a unit of work ends, once for each destination. */
export class RequestSummary implements Listener {
  readonly wants: number;
  readonly #log: Log;
  readonly #defaults: LoggingDefaults;

  constructor(log: Log, defaults: LoggingDefaults) {
    this.wants = log.infoTraits;
    this.#log = log;
    this.#defaults = defaults;
  }

  statementStarted({ call: { scope } }: StatementRecord): void {
    if (!this.#log.isOn('info', scope, this.#defaults)) return;
    for (const unit of scope.units) {
      if (unit.state !== 'open') continue;
      const summary = find(unit, this.#log) ?? this.#add(unit);
      const isOwn = summary.log === this.#log || summary.scope === undefined;
      if (isOwn && hasIdOf(scope, unit)) summary.scope = scope;
    }
  }

  unitEnded(unit: Unit): void {
    const summaries = pending.get(unit) ?? [];
    pending.delete(unit);
    for (const summary of summaries) {
      if (unit.endsWithRequest) passToRequest(summary, unit);
      else if (unit.state === 'ended') write(summary, unit);
    }
  }

  #add(unit: Unit): Summary {
    const summary = { log: this.#log, scope: undefined };
    pending.set(unit, pending.get(unit)?.concat(summary) ?? [summary]);
    return summary;
  }
}
