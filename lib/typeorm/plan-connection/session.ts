import type { StatementRecord } from '../../records/database';

const MAY_CHANGE = /\b(?:SET|USE|set_config)\b/i;
const CHANGES =
  /(?:^|;)\s*(?:USE\b|SET\s+(?:(?:SESSION|LOCAL)\s+)*"?(?:search_path|SCHEMA|ROLE|(?:session_)?AUTHORIZATION)\b)/i;
const SETTING = /(?:^|')(?:search_path|role|session_authorization)(?:'|$)/i;
const BEGINS = /^\s*(?:BEGIN|SAVEPOINT)\b/i;

/** Whether it sets the search path, the role or the database, which decide what a table's name means. */
export function changesNames(statement: StatementRecord): boolean {
  const { call, sql, parameters } = statement;
  if (call.entity !== undefined || !MAY_CHANGE.test(sql)) return false;
  // This text has no comments and no strings.
  const { text } = statement.reading;
  if (!/\bset_config\b/i.test(text)) return CHANGES.test(text);
  const isSetting = (each: unknown): boolean => typeof each === 'string' && SETTING.test(each);
  return CHANGES.test(text) || [sql, parameters].flat().some(isSetting);
}

export function beginsTransaction({ sql }: StatementRecord): boolean {
  return BEGINS.test(sql);
}
