// The names that no field of the application's takes, also on a line that lacks them.

/** Wherever request fields are put. All but the last are winston's and pino's own. */
export const ON_ANY_LINE = ['level', 'message', 'msg', 'time', 'timestamp', 'requestId'];

const ON_OWN_LINE = [...ON_ANY_LINE, 'dbUnitId', 'caller', 'trace_id', 'span_id', 'trace_flags'];

export const ON_LOGGER_LINE = [
  ...ON_OWN_LINE,
  ...['sql', 'table', 'fingerprint', 'durationMs', 'rows', 'poolWaitMs', 'parameters'],
  ...['slowThresholdMs', 'error', 'entity', 'dbTransactionId', 'afterResponse', 'aborted'],
  ...['nested', 'queryLines', 'queryCache', 'cacheQueries', 'unitQueries'],
  ...['findingId', 'dependsOnTime', 'suppressed', 'suppressedMs'],
];

export const ON_REQUEST_LINE = [...ON_OWN_LINE, 'status', 'durationMs', 'aborted', 'error', 'body'];

/** The application may know these better, so its custom fields replace them. */
export const REPLACEABLE = new Set([
  'route',
  'operation',
  'method',
  'status',
  'offsetMs',
  'finding',
]);
