import { FINDING_MESSAGES } from '../../records/finding-kinds';
import { isRecord } from '../../runtime/check-options';
import { StatementTally, type Measured } from '../../totals/statement-tally';
import { amountIn, idIn, isTrue, listIn, textIn, type Fields } from './fields';

type LineType =
  | 'statement'
  | 'summary'
  | 'request'
  | 'finding'
  | 'plan'
  | 'queryTotals'
  | 'routeTotals'
  | 'notice';

const TYPES = new Map<string, LineType>([
  ['query', 'statement'],
  ['slow query', 'statement'],
  ['query failed', 'statement'],
  ['slow pool wait', 'statement'],
  ['request summary', 'summary'],
  ['request', 'request'],
  // Older releases give it no `finding` field.
  ['n+1 queries', 'finding'],
  ['query plan', 'plan'],
  ['query totals', 'queryTotals'],
  ['route totals', 'routeTotals'],
  ['record not found', 'notice'],
  ['connection failed', 'notice'],
  ['connection held', 'notice'],
  ['transaction abandoned', 'notice'],
  ['query still running', 'notice'],
  ['lines dropped', 'notice'],
  ['migration', 'notice'],
  ['schema build', 'notice'],
  ['typeorm', 'notice'],
]);

/** One of our messages at the end of a text. The leftmost match is the longest. */
const ENDING = new RegExp(
  `(?:${[...TYPES.keys(), ...Object.values(FINDING_MESSAGES)].join('|').replaceAll('+', '\\+')})$`,
);

const MAX_SQL_LENGTH = 8192;

/** An application can have a message like one of ours, so a line must also have its type's fields. */
function typeOf(message: string, fields: Fields): LineType | undefined {
  const type = TYPES.get(message) ?? (textIn(fields.finding) && 'finding');
  const has = (name: string): boolean => amountIn(fields[name]) !== undefined;
  const isQuery = typeof fields.fingerprint === 'string' && typeof fields.sql === 'string';
  switch (type) {
    case 'statement':
      return isQuery ? type : message === 'slow pool wait' ? 'notice' : undefined;
    case 'summary':
      return has('queries') ? type : undefined;
    case 'request':
      return has('durationMs') && 'method' in fields && 'requestId' in fields ? type : undefined;
    case 'finding':
      // With `kind` in place of `finding`, it is what `onFinding` gets or what a digest lists.
      return typeof fields.hint === 'string' && ('finding' in fields || !('kind' in fields))
        ? type
        : undefined;
    case 'plan':
      return isQuery && isRecord(fields.plan) ? type : undefined;
    case 'queryTotals':
      return isQuery && has('count') && has('totalMs') ? type : undefined;
    case 'routeTotals':
      return has('requests') ? type : undefined;
    case 'notice':
      return has('durationMs') || has('count') || 'detail' in fields ? type : undefined;
    default:
      return undefined;
  }
}

/** What a line's fields come with: their own message and time, or else the nearest around them. */
export interface Envelope {
  readonly message?: string | undefined;
  readonly time?: unknown;
  readonly size: number;
}

/** One line that the package wrote. */
export class Line implements Measured {
  readonly type: LineType;
  readonly message: string;
  readonly fields: Fields;
  /** The length of its text. */
  readonly size: number;
  readonly #writtenAt: unknown;

  /** Undefined if the package did not write it. */
  static from(fields: Fields, { message: text, time, size }: Envelope): Line | undefined {
    if (text === undefined) return undefined;
    // A logger can put a label before the message.
    const message = TYPES.has(text) ? text : (ENDING.exec(text)?.[0] ?? text);
    const type = typeOf(message, fields);
    if (!type) return undefined;
    // An application's own "incoming request" can have the fields of these two.
    const isCommon = type === 'request' || type === 'notice';
    if (isCommon && /\w\s*$/.test(text.slice(0, -message.length))) return undefined;
    return new Line(type, message, fields, time, size);
  }

  private constructor(
    type: LineType,
    message: string,
    fields: Fields,
    writtenAt: unknown,
    size: number,
  ) {
    this.type = type;
    this.message = message;
    this.fields = fields;
    this.size = size;
    this.#writtenAt = writtenAt;
  }

  /** When it was written, in milliseconds since 1970. */
  get time(): number | undefined {
    const given = this.#writtenAt;
    // CloudWatch Logs Insights gives UTC, and does not say so.
    const text = textIn(given)?.replace(/^([\d-]{10}) ([\d:]{8}\.\d{3})$/, '$1T$2Z');
    return amountIn(given) ?? amountIn(Date.parse(text ?? ''));
  }

  get requestId(): string | undefined {
    return idIn(this.fields.requestId);
  }

  /** Unique to one request or job, whereas `requestId` can repeat. Older releases do not write it. */
  get dbUnitId(): string | undefined {
    return idIn(this.fields.dbUnitId);
  }

  /** Unique within the process that wrote it. */
  get dbTransactionId(): string | undefined {
    return idIn(this.fields.dbTransactionId);
  }

  /** Whether the client went away before the response. */
  get aborted(): boolean {
    return isTrue(this.fields.aborted);
  }

  /** Whether the statement started after its request had ended. */
  get afterResponse(): boolean {
    return isTrue(this.fields.afterResponse);
  }

  get findingId(): string | undefined {
    return idIn(this.fields.findingId);
  }

  /** What the `suppressed` repeats of a finding cost. */
  get suppressedMs(): number | undefined {
    return amountIn(this.fields.suppressedMs);
  }

  /** As in `GET /users/:id`, `POST /graphql ListUsers` or a job's name. */
  get route(): string | undefined {
    const route = textIn(this.fields.route);
    const method = route && textIn(this.fields.method);
    const operation = textIn(this.fields.operation);
    const path = method ? `${method} ${route}` : route;
    return path && operation ? `${path} ${operation}` : (path ?? operation);
  }

  get sql(): string | undefined {
    return textIn(this.fields.sql, MAX_SQL_LENGTH);
  }

  get fingerprint(): string | undefined {
    return textIn(this.fields.fingerprint);
  }

  get table(): string | undefined {
    return textIn(this.fields.table);
  }

  get caller(): string | undefined {
    return textIn(this.fields.caller);
  }

  /** The period of `queryTotals` that counts it. */
  get totalsId(): string | undefined {
    return textIn(this.fields.totalsId);
  }

  /** The `statusField` option can rename it. These are the names that backends ask for. */
  get status(): number | undefined {
    const { fields } = this;
    return (
      amountIn(fields.status) ??
      amountIn(
        fields.statusCode ?? fields['http.status_code'] ?? fields['http.response.status_code'],
      )
    );
  }

  get durationMs(): number | undefined {
    return amountIn(this.fields.durationMs);
  }

  get poolWaitMs(): number {
    return amountIn(this.fields.poolWaitMs) ?? 0;
  }

  get rows(): number | undefined {
    return amountIn(this.fields.rows);
  }

  get isFailed(): boolean {
    return this.message === 'query failed';
  }

  /** The figures of a `query totals` line. */
  tally(): StatementTally {
    const tally = new StatementTally();
    for (const name of ['count', 'totalMs', 'maxMs', 'rows', 'errors', 'poolWaitMs'] as const) {
      tally[name] = amountIn(this.fields[name]) ?? 0;
    }
    const { values, counts } = isRecord(this.fields.timesMs) ? this.fields.timesMs : ({} as Fields);
    listIn(values).forEach((value, index) => {
      tally.times.add(amountIn(value) ?? 0, amountIn(listIn(counts)[index]) ?? 0);
    });
    return tally;
  }
}
