/** The forms of messages that Node.js and the drivers write. `form-slots.ts` explains the slots. */
export const DRIVER_FORMS = [
  '{connect|read|write} {ECONNREFUSED|ECONNRESET|ETIMEDOUT|EPIPE|EHOSTUNREACH|ENETUNREACH}',
  'connect {ECONNREFUSED|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|ENOENT} {name}',
  'getaddrinfo {ENOTFOUND|EAI_AGAIN} {name}',
  'This socket has been ended by the other party',
  'Do not know how to serialize a BigInt',
  'Converting circular structure to JSON{rest}',
  '{Invalid time value|Invalid string length|Maximum call stack size exceeded}',

  'Connection terminated{| unexpectedly| due to connection timeout}',
  'Client {has encountered a connection error|was closed} and is not queryable',
  '{timeout exceeded when trying to connect|Query read timeout}',
  'Cannot use a pool after calling end on the pool',

  'Connection lost: The server closed the connection.',
  "Can't add new command when connection is in closed state",
  '{Query inactivity timeout|Pool is closed.|Queue limit reached.|No connections available.}',

  'Too {few|many} parameter values were provided',
  'Missing named parameters',
  'Missing named parameter "{used}"',
  'SQLite3 can only bind numbers, strings, bigints, buffers, and null',
  'The supplied SQL string contains {more than one statement|no statements}',
  '{The database connection is not open|Database is closed|Database closed}',
  'Wrong API use : tried to bind a value of an unknown type ({value}).',

  'Timeout: Request failed to complete in {n}ms',
  "Validation failed for parameter '{name}'. {value}",
];

/** The forms of those messages of TypeORM's own that hold values. */
export const TYPEORM_FORMS = [
  'Could not find any entity of type "{name}" matching: {value}',
  'Cannot use given entity id "{value}',
  'Cannot {type}, given value must be an entity, instead "{value}" is given.',
  'The optimistic lock on entity {name} failed, version {value} was expected, but is actually {value}.',
  'Value "{value}" is not a number.',
];
