import type { FindingsPolicy } from '../../detectors/shared/policy';
import type { CallRecord } from '../../records/database';
import type { FindingRecord } from '../../records/finding';
import { FINDING_MESSAGES } from '../../records/finding-kinds';
import type { Listener } from '../../records/listener';
import { Throttle } from './throttle';
import { withoutUndefined } from '../../runtime/without-undefined';
import type { Destination } from './destination';
import type { Log, LoggingDefaults } from './log';

/** One for each logger, however many DataSources and `withLevel` copies it has. */
const throttles = new WeakMap<Destination, Throttle>();

/** Writes a warning for each finding, once its figures are final. */
export class FindingLines implements Listener {
  readonly #log: Log;
  readonly #defaults: LoggingDefaults;
  readonly #policy: FindingsPolicy;
  readonly #written = new WeakSet<CallRecord>();

  constructor(log: Log, defaults: LoggingDefaults, policy: FindingsPolicy) {
    this.#log = log;
    this.#defaults = defaults;
    this.#policy = policy;
  }

  findingEnded({ kind, hint, scope, call, statement, size, fields }: FindingRecord): void {
    const log = this.#log;
    if (!log.isOn('warn', scope, this.#defaults) || (call && this.#written.has(call))) return;
    const { callers, privacy } = log.recording;
    const { count, table = statement?.reading.table, ...others } = fields;
    const fingerprint = statement?.reading.fingerprint;
    const throttle = throttles.get(log.destination) ?? new Throttle();
    throttles.set(log.destination, throttle);
    const key = `${kind} ${fingerprint} ${scope.caller(callers)?.location} ${scope.ownUnit?.route}`;
    const suppressed = throttle.pass(key, size, this.#policy.repeatAfterMs(kind));
    if (suppressed === undefined) return;
    if (call) this.#written.add(call);
    const sql = statement && privacy.sql(statement);
    const line = { sql, table, fingerprint, count, hint, suppressed, finding: kind, ...others };
    log.write('warn', FINDING_MESSAGES[kind], withoutUndefined(line), scope);
  }
}
