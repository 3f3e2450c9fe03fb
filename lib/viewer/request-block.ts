import { createHash } from 'node:crypto';
import { findingKey, NONE } from '../digest/digest';
import { findingOn } from '../digest/findings';
import { amountIn, textIn } from '../digest/reading/fields';
import type { Line } from '../digest/reading/line';
import type { Request } from '../digest/request';
import { duration } from '../digest/wording';
import { isRecord } from '../runtime/check-options';
import { roundMs } from '../runtime/round-ms';
import { customFieldsOn } from './custom-fields';
import {
  tagOf,
  type Block,
  type Notice,
  type StatementText,
  type StoredDetail,
  type StoredRequest,
} from './data';

/** What V8 takes for a request's object and for an entry among the texts, apart from characters. */
const REQUEST_BYTES = 370;
const TEXT_BYTES = 100;

const TRACE_IDS = ['trace_id', 'trace.id', 'logging.googleapis.com/trace'];

const FAILURES = new Set(['query failed', 'record not found', 'connection failed']);

const bytesOf = (text = ''): number => text.length * (/[\u0100-\uffff]/.test(text) ? 2 : 1);

function errorOn({ fields: { error } }: Line): string | undefined {
  if (!isRecord(error)) return undefined;
  return [textIn(error.type), textIn(error.message)].filter(Boolean).join(': ');
}

function textOf(line: Line): StatementText {
  const { message, sql = '', fingerprint = '', caller, fields } = line;
  const parameters = textIn(JSON.stringify(fields.parameters), 4096);
  const afterResponse = line.afterResponse || undefined;
  return { message, sql, fingerprint, caller, error: errorOn(line), parameters, afterResponse };
}

const timeOf = (lines: readonly Line[]): number =>
  roundMs(lines.reduce((sum, { durationMs = 0 }) => sum + durationMs, 0));

/** Older releases give a request no id of its own. Its first line tells it from one at its place in another log. */
function keyOf({ unitId, serial, lines, summary, requestLine }: Request): string {
  if (unitId !== undefined) return unitId;
  const first = lines[0] ?? summary ?? requestLine;
  const hash = createHash('sha256').update(JSON.stringify([first?.time, first?.fields]));
  return `${serial}.${hash.digest('hex').slice(0, 10)}`;
}

function noticeOf(line: Line): Notice {
  const { entity, detail, elapsedMs } = line.fields;
  const tookMs = amountIn(elapsedMs) ?? line.durationMs;
  return {
    message: line.type === 'request' ? 'request failed' : line.message,
    caller: line.caller,
    detail: errorOn(line) ?? textIn(entity ?? detail) ?? (tookMs ? duration(tookMs) : undefined),
  };
}

/**
 * When each began, counted from the request's start. `offsetMs` is exact, but older releases lack it
 * or count it from an inner unit's start; then the lines' own times fill in.
 */
function startsOf(request: Request, statements: readonly Line[]): number[] {
  const offsetOf = (line: Line): number | undefined => amountIn(line.fields.offsetMs);
  const beganAt = (line: Line): number => (line.time ?? NaN) - (line.durationMs ?? 0);
  const needsClock =
    request.hasInnerUnits || statements.some((line) => offsetOf(line) === undefined);
  if (!needsClock) return statements.map((line) => offsetOf(line) ?? 0);
  const ending = request.requestLine ?? request.summary;
  const origin = Math.min(
    ...statements.map((line) => beganAt(line) - (offsetOf(line) ?? 0)),
    ending?.durationMs === undefined ? Infinity : beganAt(ending),
  );
  let previousEndMs = 0;
  return statements.map((line) => {
    const byClock = beganAt(line) - origin;
    const startMs = Number.isNaN(byClock) ? (offsetOf(line) ?? previousEndMs) : byClock;
    previousEndMs = startMs + (line.durationMs ?? 0);
    return roundMs(startMs);
  });
}

/** Turns requests into their stored form, and knows roughly how much memory that takes. */
export class RequestBlock implements Block {
  readonly texts: string[] = [];
  readonly requests: StoredRequest[] = [];
  readonly laterParts: StoredRequest[] = [];
  bytes = 0;
  readonly #places = new Map<string, number>();
  /** By fingerprint. To compare with the last is far quicker than to write and look up each text. */
  readonly #lastTexts = new Map<string, { text: StatementText; place: number }>();

  /**
   * @param hasQueryLines Whether the log has ordinary statements, so that a request without any ran none.
   * @param isLater Whether a part of it has been stored before.
   */
  add(request: Request, hasQueryLines: boolean, isLater: boolean): void {
    const { serial, id, route, lines, summary, requestLine, isEnded } = request;
    const statements = lines.filter(({ type }) => type === 'statement');
    const findings = lines.filter(({ type }) => type === 'finding').map(findingOn);
    const notices = lines.filter(({ type }) => type === 'notice');
    if (requestLine && errorOn(requestLine)) notices.push(requestLine);
    const ending = requestLine ?? summary;
    const traced = [ending, ...lines].find((line) => TRACE_IDS.some((name) => line?.fields[name]));
    const traceId = textIn(TRACE_IDS.map((name) => traced?.fields[name]).find(Boolean));
    const traceUrl = traceId && textIn(traced?.fields.trace_url)?.replaceAll(traceId, '{traceId}');
    const status = requestLine?.status ?? summary?.status;
    const all = [...lines, summary, requestLine].filter((line) => line !== undefined);
    const isCancelled = all.some(({ aborted }) => aborted);
    const starts = startsOf(request, statements);

    const detail: StoredDetail = {
      statements: statements.map((line, index) => [
        this.#placeOfStatement(textOf(line)),
        starts[index] ?? 0,
        line.durationMs ?? null,
        line.poolWaitMs,
        line.rows ?? null,
        ...(line.dbTransactionId ? ([line.dbTransactionId] as const) : ([] as const)),
      ]),
      findings: findings.map((finding) => this.#placeOf(JSON.stringify(finding))),
      notices: notices.map((line) => this.#placeOf(JSON.stringify(noticeOf(line)))),
      traceUrl: traceUrl ? this.#placeOf(traceUrl) : undefined,
    };
    const overflow = [...(request.overflow?.values() ?? [])];
    const kinds = [...statements, ...overflow.map(({ line }) => line)];
    const tags = new Set([
      tagOf('route', route ?? NONE),
      `status:${status ?? ''}`,
      `state:${isCancelled ? 'cancelled' : ''}`,
      ...kinds.flatMap(({ fingerprint = NONE, caller = NONE, table = NONE }) => [
        tagOf('query', fingerprint),
        tagOf('caller', caller),
        tagOf('table', table),
      ]),
      ...findings.flatMap((each) => [
        tagOf('finding', findingKey(each)),
        `message:${each.message}`,
      ]),
    ]);
    const late = statements.filter(({ afterResponse }) => afterResponse);
    const ranNone = hasQueryLines && requestLine !== undefined && late.length === statements.length;
    const count = request.statements ?? (ranNone ? late.length : undefined);
    const summedMs = amountIn(summary?.fields.dbTimeMs);
    const listedMs = overflow.reduce((sum, { tally }) => sum + tally.totalMs, timeOf(statements));
    // A finding's line has fields of its kind, which only the other lines tell from custom ones.
    const plain = all.filter(({ type }) => type !== 'finding');
    const fields = customFieldsOn(
      plain.length > 0 ? plain : all,
      plain.length > 0 ? [] : findings.flatMap(({ details }) => Object.keys(details)),
    );
    const labels = findings.map(({ kind, message }) => JSON.stringify({ kind, message }));
    const stored: StoredRequest = {
      key: keyOf(request),
      serial,
      id,
      route: route && this.texts[this.#placeOf(route)],
      status,
      time: (ending ?? lines.at(-1))?.time,
      durationMs: ending?.durationMs,
      statements: count,
      dbTimeMs:
        count === undefined
          ? undefined
          : roundMs(Math.max(listedMs, (summedMs ?? 0) + timeOf(late))),
      late: late.length > 0 ? [late.length, timeOf(late)] : undefined,
      errors: Math.max(
        lines.filter(({ message }) => FAILURES.has(message)).length,
        amountIn(summary?.fields.errors) ?? 0,
      ),
      findings: findings.length,
      isEnded,
      isCancelled,
      traceId,
      tags: this.#placeOf([...tags].join('\n')),
      fields: this.#placeOf(fields.join('\n')),
      labels: this.#placeOf([...new Set(labels)].join('\n')),
      detail: JSON.stringify(detail),
    };
    (isLater ? this.laterParts : this.requests).push(stored);
    this.bytes += REQUEST_BYTES + stored.detail.length;
    this.bytes += bytesOf(stored.key) + bytesOf(id) + bytesOf(traceId);
  }

  #placeOfStatement(text: StatementText): number {
    const last = this.#lastTexts.get(text.fingerprint);
    const names = Object.keys(text) as (keyof StatementText)[];
    if (last && names.every((name) => last.text[name] === text[name])) return last.place;
    if (last === undefined) this.bytes += 3 * TEXT_BYTES + bytesOf(text.sql);
    const place = this.#placeOf(JSON.stringify(text));
    this.#lastTexts.set(text.fingerprint, { text, place });
    return place;
  }

  #placeOf(text: string): number {
    let place = this.#places.get(text);
    if (place === undefined) {
      this.#places.set(text, (place = this.texts.push(text) - 1));
      this.bytes += TEXT_BYTES + bytesOf(text);
    }
    return place;
  }
}
