import { trace } from '@opentelemetry/api';
import { Origin } from '../../context/scope';
import type { Listener } from '../../records/outputs';
import type { StatementRecord } from '../../records/database';
import { runWithAmbient } from '../../context/ambient';
import { attachedValues } from '../../runtime/attached-values';
import type { UnitOfWork } from '../../context/unit';
import type { Log, LoggingDefaults } from './log';
import { totalsOf } from '../../totals/unit-totals';

/** A line that is owed when a unit ends. */
interface Summary {
  readonly log: Log;
  /** That of the unit's latest call, which has the most of the request's values. */
  origin: Origin;
}

const owed = attachedValues<UnitOfWork, Summary[]>();

function write(unit: UnitOfWork, { log, origin }: Summary): void {
  owed.delete(unit);
  if (unit.isEndUnknown) return;
  const { traceContext } = trace.getSpan(unit.traceContext) ? unit : origin;
  log.write('info', 'request summary', totalsOf(unit) ?? {}, origin, traceContext, false);
}

/** Writes `request summary` when a unit of work ends, once for each destination. */
export class RequestSummary implements Listener {
  readonly isForRequests = true;
  readonly #log: Log;
  readonly #defaults: LoggingDefaults;

  constructor(log: Log, defaults: LoggingDefaults) {
    this.#log = log;
    this.#defaults = defaults;
  }

  statementStarted({ call: { origin } }: StatementRecord): void {
    const own = origin.ambient?.unit;
    if (own === undefined || !this.#log.isOn('info', origin, this.#defaults)) return;
    for (let unit: UnitOfWork | undefined = own; unit; unit = unit.outer) {
      if (!unit.isEnded) this.#owe(unit, unit === own ? origin : undefined);
    }
  }

  /** @param origin Undefined for the call of an inner unit, whose values are not this one's. */
  #owe(unit: UnitOfWork, origin: Origin | undefined): void {
    const log = this.#log;
    const summaries = owed.get(unit) ?? [];
    const known = summaries.find(
      (each) => each.log.destination.identity === log.destination.identity,
    );
    if (known) {
      if (origin && known.log === log) known.origin = origin;
      return;
    }
    const summary = {
      log,
      origin: origin ?? runWithAmbient({ unit }, () => new Origin([log.recording.requests])),
    };
    owed.set(unit, [...summaries, summary]);
    unit.onEnd(() => write(unit, summary));
  }
}
