import { foldCase } from './characters';

/** The set of the words in a list that white space separates. */
export function wordSet(words: string): ReadonlySet<string> {
  return new Set(words.trim().split(/\s+/));
}

/** The words that start a segment. Any other first word may be data, so no summary shows it. */
export const VERBS = wordSet(`
  ABORT ALTER ANALYZE ATTACH BACKUP BEGIN CALL CHANGE CHECK CHECKPOINT CLOSE CLUSTER COMMENT COMMIT
  COPY CREATE DBCC DEALLOCATE DECLARE DELETE DENY DESC DESCRIBE DETACH DISCARD DO DROP END EXEC
  EXECUTE EXPLAIN FETCH FLUSH GRANT IF IMPORT INSERT KILL LISTEN LOAD LOCK MERGE MOVE NOTIFY OPEN
  OPTIMIZE PRAGMA PREPARE PRINT PURGE REASSIGN REFRESH REINDEX RELEASE RENAME REPAIR REPLACE RESET
  RESTORE REVOKE ROLLBACK SAVE SAVEPOINT SELECT SET SHOW SIGNAL START TABLE TRUNCATE UNLISTEN UNLOCK
  UPDATE UPSERT USE VACUUM VALUES WITH XA`);

/** The verbs that start a query or a write. */
export const QUERY_VERBS = wordSet('DELETE INSERT MERGE REPLACE SELECT UPDATE UPSERT WITH');

/** What DDL creates, alters or drops, where the name is part of the schema. */
export const SCHEMA_OBJECTS = wordSet(`
  DATABASE DOMAIN EVENT EXTENSION FUNCTION INDEX PACKAGE POLICY PROC PROCEDURE PUBLICATION RULE
  SCHEMA SEQUENCE SERVER SUBSCRIPTION SYNONYM TABLE TABLESPACE TRIGGER TYPE VIEW`);

/** What DDL creates, alters or drops, where the name may be a person's. */
export const ACCOUNT_OBJECTS = wordSet('GROUP LOGIN ROLE USER');

/** A word that this file does not list gets no `symbol`, so no reader can look for it. */
const OTHER_KEYWORDS = wordSet(`
  ALL AND ANY APPLY ARRAY AS ASC AT BETWEEN BY CASE COLLATE COLUMN CONCURRENTLY CONFLICT CONNECT
  CONSTRAINT CROSS DEFAULT DEFERRED DELAYED DISTINCT DIV DUPLICATE ELSE ESCAPE EXCEPT EXCLUSIVE
  EXISTS EXPIRE FAIL FALSE FOR FROM FULL GLOB GLOBAL HAVING HIGH_PRIORITY IDENTIFIED IGNORE ILIKE
  IMMEDIATE IN INNER INTERSECT INTERVAL INTO IS ISOLATION JOIN KEY LATERAL LEFT LIKE LIMIT LOCAL
  LOOP LOW_PRIORITY MATCH MATERIALIZED MINUS MOD NATURAL NOT NULL OFF OFFSET ON ONLY OR ORDER OUTPUT
  PASSWORD PRIMARY QUICK READ RECURSIVE REFERENCES REGEXP REPEAT RETURN RETURNING RIGHT RLIKE ROW
  SESSION STDIN STRAIGHT_JOIN SYSTEM TABLES THEN TO TOP TRAN TRANSACTION TRUE UNION UNIQUE USING
  VALUE WHEN WHERE WHILE WINDOW WORK`);

const KEYWORDS = [...VERBS, ...SCHEMA_OBJECTS, ...ACCOUNT_OBJECTS, ...OTHER_KEYWORDS];
const LONGEST = Math.max(...KEYWORDS.map(({ length }) => length));
const BY_HASH = new Map(KEYWORDS.map((word) => [hashOf(word, 0, word.length), internalize(word)]));

/** The upper-case keyword between the offsets, or `''`. It allocates nothing. */
export function keywordAt(sql: string, start: number, end: number): string {
  if (end - start > LONGEST) return '';
  const keyword = BY_HASH.get(hashOf(sql, start, end));
  if (keyword?.length !== end - start) return '';
  for (let at = start; at < end; at += 1) {
    if (foldCase(sql.charCodeAt(at)) !== foldCase(keyword.charCodeAt(at - start))) return '';
  }
  return keyword;
}

function hashOf(text: string, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at += 1) {
    hash = (Math.imul(hash, 31) + foldCase(text.charCodeAt(at))) & 0x3fffffff;
  }
  return hash;
}

/** V8 compares property names by address, and other strings by content. */
function internalize(word: string): string {
  return Object.keys({ [word]: true })[0] ?? word;
}
