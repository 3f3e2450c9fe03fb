import type { Listener } from '../../records/listener';
import { RAW } from '../../records/traits';
import type { ConnectionRecord } from '../../records/database';
import { roundMs } from '../../runtime/round-ms';
import type { Log, LoggingDefaults } from './log';
import { poolWait } from './pool-wait';

/** Tells of a slow or failed `runner.connect()`. A statement's own line tells of any other wait. */
export class ConnectionLines implements Listener {
  readonly wants = RAW;
  readonly #log: Log;
  readonly #defaults: LoggingDefaults;

  constructor(log: Log, defaults: LoggingDefaults) {
    this.#log = log;
    this.#defaults = defaults;
  }

  connectionAcquired(connection: ConnectionRecord): void {
    const { isExplicit, scope, startedAt, answeredAt } = connection;
    if (!isExplicit || !this.#log.isOn('warn', scope, this.#defaults)) return;
    const slowThresholdMs = this.#log.slowThresholdMs(this.#defaults);
    if (answeredAt - startedAt <= slowThresholdMs) return;
    const fields = { ...timesOf(connection), slowThresholdMs };
    const repeat = poolWait('connect', connection, answeredAt - startedAt);
    this.#log.writeThrottled('slow pool wait', fields, scope, this.#defaults, repeat);
  }

  connectionFailed(connection: ConnectionRecord): void {
    const { isExplicit, scope, failure } = connection;
    const { failures, privacy } = this.#log.recording;
    if (!isExplicit || !failures.counts(failure)) return;
    if (!this.#log.isOn('error', scope, this.#defaults)) return;
    const fields = { ...timesOf(connection), error: privacy.error(failure.error) };
    this.#log.write('error', 'connection failed', fields, scope);
  }
}

function timesOf({ startedAt, answeredAt }: ConnectionRecord): Record<string, number> {
  const waitMs = roundMs(answeredAt - startedAt);
  return { durationMs: waitMs, poolWaitMs: waitMs };
}
