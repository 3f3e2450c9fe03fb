import type { FindingRecord } from '../../records/finding';
import type { Listener } from '../../records/outputs';
import { Throttle } from '../../runtime/throttle';
import type { Destination } from './destination';
import type { Log, LoggingDefaults } from './log';

/** One for each logger, however many DataSources and `withLevel` copies it has. */
const throttles = new WeakMap<Destination, Throttle>();

/** Writes a warning for each finding, once its figures are final. */
export class FindingLines implements Listener {
  readonly #log: Log;
  readonly #defaults: LoggingDefaults;
  readonly #repeatAfterMs: number;

  constructor(log: Log, defaults: LoggingDefaults, repeatAfterMs: number) {
    this.#log = log;
    this.#defaults = defaults;
    this.#repeatAfterMs = repeatAfterMs;
  }

  findingEnded(finding: FindingRecord): void {
    const { kind, message, hint, scope, caller, statement, size } = finding;
    const log = this.#log;
    if (!log.isOn('warn', scope, this.#defaults)) return;
    const { table, fingerprint } = statement.reading;
    const throttle = throttles.get(log.destination) ?? new Throttle();
    throttles.set(log.destination, throttle);
    const key = `${kind} ${fingerprint} ${caller?.location} ${scope.ownUnit?.route}`;
    const suppressed = throttle.pass(key, size, this.#repeatAfterMs);
    if (suppressed === undefined) return;
    const { count, ...added } = finding.fields;
    const sql = log.recording.privacy.sql(statement);
    log.write('warn', message, { sql, table, fingerprint, count, hint, suppressed }, scope, {
      added: { finding: kind, ...added },
    });
  }
}
