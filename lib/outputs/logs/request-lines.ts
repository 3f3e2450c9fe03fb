import type { Fields } from '../../context/request-reader';
import type { RequestPrivacy } from '../../http/request-privacy';
import type { ServedRequest } from '../../http/served-request';
import { defaultPrivacy } from '../../privacy/privacy';
import { roundMs } from '../../runtime/round-ms';
import { ALWAYS, type Log } from './log';
import { ON_REQUEST_LINE } from './reserved-fields';

const RESERVED = new Set(ON_REQUEST_LINE);

/** Writes `request` for each request of an entry point. */
export class RequestLines {
  readonly #log: Log;
  readonly #privacy: RequestPrivacy;

  constructor(log: Log, privacy: RequestPrivacy) {
    this.#log = log;
    this.#privacy = privacy;
  }

  write(request: ServedRequest): void {
    const { route, status, isAborted, failure, traceContext } = request;
    const level = (status ?? 0) >= 500 || (isAborted && failure) ? 'error' : 'info';
    if (!this.#log.isOnNow(level, ALWAYS)) return;

    const body = this.#privacy.body(request);
    const fields = this.#privacy.fields(request);
    const line: Fields = { method: request.method };
    if (route !== undefined) line.route = route;
    if (status !== undefined) line[this.#log.statusField] = status;
    line.durationMs = roundMs(request.durationMs);
    if (isAborted) line.aborted = true;
    if (failure) line.error = defaultPrivacy.error(failure.error);
    if (body !== undefined) line.body = body;
    for (const key in fields) if (!RESERVED.has(key)) line[key] = fields[key];
    const given = { ...line };
    if (request.operation !== undefined) line.operation ??= request.operation;
    this.#log.write(level, 'request', line, this.#log.scopeNow(), {
      traceContext,
      given,
      unit: request,
    });
  }
}
