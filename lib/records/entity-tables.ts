import { keywordAt } from '../sql/keywords';
import type { StatementRecord } from './database';

/**
 * Whether every table that the statement names is an entity's. The names of other tables can be made
 * up at run time, so where room is limited these statements come first.
 */
export function namesOnlyEntities({ reading, database }: StatementRecord): boolean {
  return reading.summary
    .split(' ')
    .every((word) => keywordAt(word, 0, word.length) !== '' || database.entityOfTable(word));
}
