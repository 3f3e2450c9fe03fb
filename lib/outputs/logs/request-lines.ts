import type { Fields } from '../../context/request-reader';
import { defaultPrivacy } from '../../privacy/privacy';
import type { Listener } from '../../records/listener';
import type { RequestRecord } from '../../records/request';
import { roundMs } from '../../runtime/round-ms';
import { ALWAYS, type Log } from './log';
import { ON_REQUEST_LINE } from './reserved-fields';

const RESERVED = new Set(ON_REQUEST_LINE);

/** Writes `request` for each request of an entry point. */
export class RequestLines implements Listener {
  readonly #log: Log;

  constructor(log: Log) {
    this.#log = log;
  }

  requestEnded(request: RequestRecord): void {
    const { route, status, isAborted, failure, traceContext } = request;
    const level = (status ?? 0) >= 500 || (isAborted && failure) ? 'error' : 'info';
    if (!this.#log.isOnNow(level, ALWAYS)) return;

    const { body, fields, unit } = request;
    const line: Fields = { method: request.method };
    if (route !== undefined) line.route = route;
    if (status !== undefined) line[this.#log.statusField] = status;
    line.durationMs = roundMs(request.durationMs);
    if (isAborted) line.aborted = true;
    if (failure) line.error = defaultPrivacy.error(failure.error);
    if (body !== undefined) line.body = body;
    for (const key in fields) if (!RESERVED.has(key)) line[key] = fields[key];
    const given = { ...line };
    if (unit.operation !== undefined) line.operation ??= unit.operation;
    this.#log.write(level, 'request', line, this.#log.scopeNow(), { traceContext, given });
  }
}
