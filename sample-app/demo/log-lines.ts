import { paint, type Style } from './paint';

/** One of the services' JSON lines, parsed, with the `service` that wrote it. */
export interface Line {
  level: string;
  message: string;
  [field: string]: unknown;
}

const LEVEL_STYLES: Record<string, Style> = { info: 'green', warn: 'yellow', error: 'red' };

/** The same on all of a request's lines, or of no use to the eye. */
const UNSHOWN = new Set([
  ...['timestamp', 'requestId', 'trace_id', 'span_id', 'trace_flags', 'channel'],
  ...['table', 'fingerprint', 'poolWaitMs', 'offsetMs', 'finding', 'findingId'],
  ...['dbUnitId', 'dbTransactionId'],
]);

const SQL_WIDTH = 110;
const INDENT = ' '.repeat(6);

/** Makes room for the end of a SELECT, which says more than TypeORM's list of columns. */
export function shorten(sql: string): string {
  const short = sql.replace(/SELECT (DISTINCT )?"[^()]*? FROM/g, 'SELECT $1… FROM');
  return short.length > SQL_WIDTH ? `${short.slice(0, SQL_WIDTH - 1)}…` : short;
}

/** A log line for a person: the message and its fields, with the SQL, error and hint below. */
export function readable(line: Line): string[] {
  const { level, message, durationMs, sql, error, hint, caller, service, ...rest } = line;
  const fields = Object.entries(rest).filter(([name]) => !UNSHOWN.has(name));
  const isBrief = typeof sql === 'string' && sql.length < 20;
  const head = [
    paint(LEVEL_STYLES[level], level.padEnd(5)),
    service !== 'shop' && paint('magenta', `${service}:`),
    paint('bold', message),
    typeof durationMs === 'number' && `${durationMs.toFixed(1)} ms`,
    isBrief && paint('cyan', sql),
    ...fields.map(([name, value]) => paint('dim', `${name}=${value}`)),
    caller,
  ];
  const details = [
    typeof sql === 'string' && !isBrief && paint('cyan', shorten(sql)),
    error && paint('red', String((error as Error).message)),
    hint && paint('yellow', String(hint)),
  ];
  return [head.filter(Boolean).join(' '), ...details.filter(Boolean).map((text) => INDENT + text)];
}
