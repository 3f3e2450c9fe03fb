/** Under ANSI_QUOTES, names are in double quotes. */
const quoted = (slot: string): string => `{\`|"}{${slot}}{\`|"}`;

const FOREIGN_KEY =
  'Cannot {add or update a child|delete or update a parent} row: a foreign key constraint fails ' +
  `(${quoted('name')}.${quoted('table')}, CONSTRAINT ${quoted('constraint')} FOREIGN KEY (`;

/** The forms of MySQL's and MariaDB's messages. `form-slots.ts` explains the slots. */
export const MYSQL_FORMS = [
  "Duplicate entry '{value}' for key '{key}'",
  "Column '{column}' cannot be null",
  "Field '{column}' doesn't have a default value",
  `${FOREIGN_KEY}${quoted('column')}) REFERENCES {expression}`,
  `${FOREIGN_KEY}{expression}`,
  'Cannot truncate a table referenced in a foreign key constraint ({expression}',
  'CONSTRAINT `{constraint}` failed for `{name}`.`{table}`',
  "Check constraint '{constraint}' is violated.",
  'Table has no partition for value {value}',

  "{Data too long|Data truncated|Out of range value} for column '{column}' at row {n}",
  "Incorrect {mysqlType} value: '{value}' for column `{name}`.`{table}`.`{column}` at row {n}",
  "Incorrect {mysqlType} value: '{value}' for column ``.``.`{column}` at row {n}",
  "Incorrect {mysqlType} value: '{value}' for column '{column}' at row {n}",
  "Incorrect {mysqlType} value: '{value}' for function {used}",
  "{Incorrect|Truncated incorrect} {mysqlType} value: '{value}'",
  "{BIGINT|BIGINT UNSIGNED|DOUBLE|DECIMAL} value is out of range in '{value}'",
  'Invalid JSON text: "{value}" at position {value}',
  'Invalid JSON text in argument {n} to function {used}: "{value}" at position {value}',
  "Illegal mix of collations ({types},{types}) and ({types},{types}) for operation '{name}'",
  "Variable '{used}' can't be set to the value of '{value}'",
  "XPATH syntax error: '{value}'",
  '{Division by 0|Subquery returns more than 1 row}',
  'Operand should contain {n} column(s)',
  "Column count doesn't match value count at row {n}",

  "You have an error in your SQL syntax; check the manual that corresponds to your {MariaDB|MySQL} server version for the right syntax to use near '{sql}' at line {n}",
  "Table '{usedTable}' {doesn't exist|already exists}",
  "Unknown table '{usedTable}'",
  "Unknown column '{usedColumn}' in '{name}'",
  "Column '{usedColumn}' in {type} is ambiguous",
  "Column '{usedColumn}' specified twice",
  'Incorrect number of arguments for {FUNCTION|PROCEDURE} {used}; expected {n}, got {n}',
  "Unknown or incorrect time zone: '{value}'",
  'Specified key was too long; max key length is {n} bytes',
  "This version of {MariaDB|MySQL} doesn't yet support '{name}'",

  'The {MariaDB|MySQL} server is running with the {--read-only|--super-read-only} option so it cannot execute this statement',
  "Got a packet bigger than 'max_allowed_packet' bytes",
  'Access denied for user {account}',
  '{SELECT|INSERT|UPDATE|DELETE|CREATE|DROP|ALTER} command denied to user {account}',
  "The table '{table}' is full",
];
