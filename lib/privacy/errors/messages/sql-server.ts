const CONFLICT =
  'The {INSERT|UPDATE|DELETE|MERGE|ALTER TABLE} statement conflicted with the ' +
  '{FOREIGN KEY|FOREIGN KEY SAME TABLE|REFERENCE|SAME TABLE REFERENCE|CHECK} constraint ' +
  '"{constraint}". The conflict occurred in database "{name}", table "{table}"';

/** The forms of SQL Server's messages. `form-slots.ts` explains the slots. */
export const SQL_SERVER_FORMS = [
  "Violation of {PRIMARY|UNIQUE} KEY constraint '{constraint}'. Cannot insert duplicate key in object '{table}'. The duplicate key value is ({value}).",
  "Cannot insert duplicate key row in object '{table}' with unique index '{constraint}'. The duplicate key value is ({value}).",
  `${CONFLICT}, column '{column}'.`,
  `${CONFLICT}.`,
  "Cannot insert the value NULL into column '{column}', table '{table}'; column does not allow nulls. {INSERT|UPDATE} fails.",
  "String or binary data would be truncated in table '{table}', column '{column}'. Truncated value: '{value}'.",
  'String or binary data would be truncated.',
  "Conversion failed when converting the {type} value '{value}' to data type {type}.",
  'Conversion failed when converting {date and/or time from character string|from a character string to uniqueidentifier}.',
  '{Error converting data type|Arithmetic overflow error converting} {type} to {type}.',
  'Divide by zero error encountered.',
  "Invalid object name '{usedTable}'.",
  "{Invalid|Ambiguous} column name '{usedColumn}'.",
  "Incorrect syntax near {|the keyword }'{token}'.",
  "Unclosed quotation mark after the character string '{value}'.",
  'Transaction (Process ID {n}) was deadlocked on {type} resources with another process and has been chosen as the deadlock victim. Rerun the transaction.',
  'Lock request time out period exceeded.',
  "Login failed for user '{value}'.",
];
