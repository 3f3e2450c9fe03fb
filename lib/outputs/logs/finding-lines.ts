import type { FindingsPolicy } from '../../detectors/shared/policy';
import { dependsOnTime, type FindingRecord } from '../../records/finding';
import { findingIdOf } from '../../records/finding-id';
import { FINDING_MESSAGES } from '../../records/finding-kinds';
import type { Listener } from '../../records/listener';
import { withoutUndefined } from '../../runtime/without-undefined';
import type { Log, LoggingDefaults } from './log';

/** Puts each finding in the log once, when its figures are final. */
export class FindingLines implements Listener {
  readonly #log: Log;
  readonly #defaults: LoggingDefaults;
  readonly #policy: FindingsPolicy;

  constructor(log: Log, defaults: LoggingDefaults, policy: FindingsPolicy) {
    this.#log = log;
    this.#defaults = defaults;
    this.#policy = policy;
  }

  findingEnded(record: FindingRecord): void {
    const log = this.#log;
    const { kind, scope, statement } = record;
    if (!log.isOn('warn', scope, this.#defaults)) return;
    const { callers, privacy } = log.recording;
    const { hint, size, fields } = record;
    const { count, table = statement?.reading.table, ...others } = fields;
    const caller = scope.caller(callers);
    const findingId = findingIdOf(record, caller);
    const line = withoutUndefined({
      sql: statement && privacy.sql(statement),
      table,
      fingerprint: statement?.reading.fingerprint,
      count,
      hint,
      suppressed: 0,
      finding: kind,
      findingId,
      dependsOnTime: dependsOnTime(record) || undefined,
      ...others,
    });
    const { method, route, operation, request } = scope.ownUnit ?? {};
    // A client can choose the operation of a request, but not the name of a job.
    const name = request ? `${method} ${route}` : `${route} ${operation}`;
    log.writeThrottled(FINDING_MESSAGES[kind], line, scope, this.#defaults, {
      key: `${findingId} ${caller?.location} ${name}`,
      periodMs: this.#policy.repeatAfterMs(kind),
      size,
      costMs: fields.dbTimeMs ?? fields.idleMs ?? fields.waitMs ?? 0,
    });
  }

  /** It is the last of a log's listeners, so the others have held back all that they will. */
  closed(): void {
    this.#log.throttle.flush();
  }
}
