import { textIn } from '../digest/reading/fields';
import type { Line } from '../digest/reading/line';
import { ON_LOGGER_LINE, ON_REQUEST_LINE, REPLACEABLE } from '../outputs/logs/reserved-fields';

const MAX_FIELDS = 20;
const MAX_LENGTH = 200;

/** What the package and the usual loggers put on the lines of a request. */
const NOT_CUSTOM = new Set([
  ...[...ON_LOGGER_LINE, ...ON_REQUEST_LINE, ...REPLACEABLE],
  ...[
    'totalsId',
    'queries',
    'dbTimeMs',
    'errors',
    'repeated',
    'hint',
    'elapsedMs',
    'inTransaction',
  ],
  ...['detail', 'trace_url', 'statusCode', 'pid', 'hostname', '@timestamp', 'severity'],
]);

/** The backends' spellings of the trace fields, the level and the status. */
const BACKENDS = /^(?:dd|trace|span|logging|log|http|ecs)\./;

/**
 * The application's own fields, as `tenant: acme`. One that changed is there with each value.
 *
 * @param own Further names that are the package's on these lines.
 */
export function customFieldsOn(lines: readonly Line[], own: readonly string[]): string[] {
  const found = new Set<string>();
  for (const { fields } of lines) {
    for (const name in fields) {
      if (NOT_CUSTOM.has(name) || own.includes(name) || BACKENDS.test(name)) continue;
      const value = fields[name];
      const text = `${name}: ${typeof value === 'string' ? value : JSON.stringify(value)}`;
      if (found.size < MAX_FIELDS) found.add(textIn(text.replaceAll('\n', ' '), MAX_LENGTH) ?? '');
    }
  }
  return [...found];
}
