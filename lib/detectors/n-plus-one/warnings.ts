import type { Origin } from '../../context/scope';
import type { Listener } from '../../records/outputs';
import type { StatementRecord } from '../../records/database';
import { attachedValues } from '../../runtime/attached-values';
import type { Destination } from '../../outputs/logs/destination';
import type { Log, LoggingDefaults } from '../../outputs/logs/log';
import type { RepeatedQuery } from '../../setup/logger-options';
import type { Recording } from '../../records/recording';
import { scopeOf, spansOf, unitOf } from '../../insights/scope';
import { Detector, type Finding } from './detector';
import { NPlusOnePolicy } from './policy';
import { Throttle } from '../../runtime/throttle';

/** Where the warnings go. */
interface Lines {
  readonly log: Log;
  readonly defaults: LoggingDefaults;
}

/** One for each logger, however many DataSources and `withLevel` copies it has. */
const throttles = new WeakMap<Destination, Throttle>();

/** Marks the span of a unit of work that has N+1 queries and, given a log, writes `n+1 queries`. */
export class NPlusOneWarnings implements Listener {
  readonly isForRequests = true;
  readonly #recording: Recording;
  readonly #lines: Lines | undefined;
  readonly #policy: NPlusOnePolicy;
  readonly #detectors = attachedValues<object, { detector: Detector; requestId: unknown }>();

  constructor(recording: Recording, lines?: Lines) {
    this.#recording = recording;
    this.#lines = lines;
    this.#policy = new NPlusOnePolicy(lines?.log.options.nPlusOne);
  }

  statementStarted(statement: StatementRecord): void {
    this.#detectorOf(statement.call.origin)?.noteStart(statement);
  }

  statementEnded(statement: StatementRecord): void {
    this.#detectorOf(statement.call.origin)?.noteEnd(statement);
  }

  #detectorOf(origin: Origin): Detector | undefined {
    const { requests, callers } = this.#recording;
    const scope = scopeOf(origin, requests);
    if (scope === undefined) return undefined;
    const unit = unitOf(origin);
    const own = origin.ambient?.unit;
    // What separate requests leave running inside one long unit is no loop.
    if (unit && unit !== own && unit.get('requestId') !== own?.get('requestId')) return undefined;
    // An application may put one object in its store for request after request.
    const requestId = unit ? undefined : origin.request(requests).requestId;
    const known = this.#detectors.get(scope);
    if (known && Object.is(known.requestId, requestId)) return known.detector;
    const detector = new Detector(this.#policy.threshold, callers, this.#found);
    this.#detectors.set(scope, { detector, requestId });
    // Sockets and timers hold on to a unit that has ended, and a detector holds its statements.
    unit?.onEnd(() => unit.isEndUnknown || this.#detectors.delete(unit));
    return detector;
  }

  readonly #found = (finding: Finding, statement: StatementRecord): void => {
    const query = this.#policy.admit(statement, finding.caller, this.#recording.privacy);
    if (query === undefined) return;
    const { origin } = statement.call;
    for (const span of spansOf(origin)) span.setAttribute('typeorm.n_plus_one', true);
    const unit = unitOf(origin);
    if (unit && !unit.isEnded) unit.onEnd(() => this.#write(finding, query, origin));
    else this.#write(finding, query, origin);
  };

  #write(
    { key, count, hint }: Finding,
    { sql, table, fingerprint }: RepeatedQuery,
    origin: Origin,
  ): void {
    if (!this.#lines?.log.isOn('warn', origin, this.#lines.defaults)) return;
    const { log } = this.#lines;
    const throttle = throttles.get(log.destination) ?? new Throttle(this.#policy.repeatAfterMs);
    throttles.set(log.destination, throttle);
    const suppressed = throttle.pass(key);
    if (suppressed === undefined) return;
    log.write('warn', 'n+1 queries', { sql, table, fingerprint, count, hint, suppressed }, origin);
  }
}
