import { trace } from '@opentelemetry/api';
import type { Fields } from '../../context/request-reader';
import type { Scope } from '../../context/scope';
import { currentAmbient } from '../../context/ambient';
import { UnitNote, type Unit } from '../../context/unit';
import type { StatementRecord } from '../../records/database';
import type { Listener } from '../../records/listener';
import { roundMs } from '../../runtime/round-ms';
import { totalsOf } from '../../totals/unit-totals';
import { addRoute, type Log, type LoggingDefaults } from './log';
import type { TotalsLines } from './totals-lines';

/** A line that is to be written when a unit ends. */
interface Summary {
  readonly log: Log;
  readonly totals: TotalsLines | undefined;
  readonly unit: Unit;
  /** That of the unit's latest call, which has the most of the request's values. */
  scope: Scope | undefined;
  /** How many statements have a line with the unit's `dbUnitId`. */
  lines: number;
  /** That of a middleware's unit in a detected request. If no statement follows it, the two are one. */
  inner: Summary | undefined;
}

const pending = new UnitNote<Summary[]>();

/** An entry point's request keeps its id. A detected one goes by the id that its statements had. */
function hasIdOf(scope: Scope, unit: Unit): boolean {
  return unit === (unit.isDetected ? scope.unit : scope.ownUnit);
}

function find(unit: Unit, { destination }: Log): Summary | undefined {
  return pending.get(unit)?.find(({ log }) => log.destination.identity === destination.identity);
}

function write({ log, totals, unit, scope: latest, lines, inner }: Summary): void {
  const isSame = inner?.unit.queries === unit.queries;
  if (inner && !isSame) write(inner);
  const scope = (isSame ? inner.scope : latest) ?? log.scopeNow(undefined, unit);
  const span = unit.span ?? (isSame ? inner.unit.span : undefined);
  const fields: Fields = totalsOf(unit);
  fields.durationMs = roundMs(unit.endedAt - unit.startedAt);
  if (unit.cacheQueries > 0) fields.cacheQueries = unit.cacheQueries;
  if (unit.whole !== unit) fields.nested = true;
  else if (lines !== unit.queries) fields.queryLines = lines;
  if (totals?.totalsId !== undefined) fields.totalsId = totals.totalsId;
  addRoute(fields, unit);
  if (unit.status !== undefined) fields[log.statusField] = unit.status;
  if (unit.isAborted) fields.aborted = true;
  log.write('info', 'request summary', fields, scope, {
    traceContext: span && trace.setSpan(scope.traceContext, span),
    hasCaller: false,
    unit,
  });
}

function end(summary: Summary): void {
  const { log, unit, scope } = summary;
  const request = unit !== unit.request && unit.request?.isDetected && find(unit.request, log);
  if (unit.endsWithRequest) {
    // A middleware's unit is the one that the response is sent in. Any other may be a background job.
    if (request && scope && (!request.scope || currentAmbient().unit === unit))
      request.scope = scope;
  } else if (request && unit.outer === request.unit && unit.queries === request.unit.queries) {
    request.inner = summary;
  } else if (unit.state === 'ended') write(summary);
}

/** Writes `request summary` when a unit of work ends, once for each destination. */
export class RequestSummary implements Listener {
  readonly wants: number;
  readonly #log: Log;
  readonly #defaults: LoggingDefaults;
  readonly #totals: TotalsLines | undefined;

  /** @param totals It must be told of a unit's end first. */
  constructor(log: Log, defaults: LoggingDefaults, totals?: TotalsLines) {
    this.#totals = totals;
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
      if (unit === scope.wholeUnit) summary.lines += 1;
    }
  }

  unitEnded(unit: Unit): void {
    const summaries = pending.get(unit) ?? [];
    pending.delete(unit);
    summaries.forEach(end);
  }

  #add(unit: Unit): Summary {
    const [log, totals] = [this.#log, this.#totals];
    const summary = { log, totals, unit, scope: undefined, lines: 0, inner: undefined };
    pending.set(unit, pending.get(unit)?.concat(summary) ?? [summary]);
    return summary;
  }
}
