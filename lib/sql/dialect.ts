/** How one family of databases writes literals, names, placeholders and comments. */
export interface Dialect {
  /** Whether a backslash escapes the next character of a plain string, by default. */
  readonly backslashEscapes: boolean;
  /** Whether a server mode can turn `backslashEscapes` around. */
  readonly hasBackslashModes: boolean;
  /** With `either`, `"x"` is a name if such a column exists, and otherwise a string. */
  readonly doubleQuotes: 'name' | 'string' | 'either';
  /** With `either`, `[x]` may also be an array or a subscript. */
  readonly brackets: 'name' | 'array' | 'either';
  /** With `either`, `#` starts a comment, except in `#>` and in `FROM #temporary`. */
  readonly hash: 'comment' | 'name' | 'operator' | 'either';
  readonly nestedComments: boolean;
  /** The characters that make a placeholder of the digits after them. */
  readonly numberedPlaceholders: string;
  /** Whose further peculiarities apply. */
  readonly family: 'postgres' | 'mysql' | 'sqlite' | 'sqlserver' | 'oracle' | 'spanner' | 'other';
}

const OTHER: Dialect = {
  backslashEscapes: false,
  hasBackslashModes: true,
  doubleQuotes: 'either',
  brackets: 'either',
  hash: 'either',
  nestedComments: true,
  numberedPlaceholders: '$:@?',
  family: 'other',
};

const POSTGRES: Dialect = {
  ...OTHER,
  doubleQuotes: 'name',
  brackets: 'array',
  hash: 'operator',
  numberedPlaceholders: '$',
  family: 'postgres',
};

const MYSQL: Dialect = {
  ...OTHER,
  backslashEscapes: true,
  doubleQuotes: 'string',
  brackets: 'array',
  hash: 'comment',
  nestedComments: false,
  family: 'mysql',
};

const SQLITE: Dialect = {
  ...OTHER,
  hasBackslashModes: false,
  nestedComments: false,
  family: 'sqlite',
};

const SQL_SERVER: Dialect = {
  ...OTHER,
  hasBackslashModes: false,
  brackets: 'name',
  hash: 'name',
  numberedPlaceholders: '@',
  family: 'sqlserver',
};

const ORACLE: Dialect = {
  ...OTHER,
  hasBackslashModes: false,
  doubleQuotes: 'name',
  brackets: 'array',
  hash: 'name',
  nestedComments: false,
  family: 'oracle',
};

const SPANNER: Dialect = { ...MYSQL, hasBackslashModes: false, family: 'spanner' };

const DIALECTS = new Map([
  ['postgresql', POSTGRES],
  ['cockroachdb', POSTGRES],
  ['mysql', MYSQL],
  ['mariadb', MYSQL],
  ['sqlite', SQLITE],
  ['microsoft.sql_server', SQL_SERVER],
  ['oracle.db', ORACLE],
  ['sap.hana', ORACLE],
  ['gcp.spanner', SPANNER],
]);

/** The dialect of a `db.system.name` value. An unknown one is read like `other_sql`. */
export function dialectOf(system: string): Dialect {
  return DIALECTS.get(system) ?? OTHER;
}
