import { detach } from '../runtime/detach';
import { codeAt, headOf, isWordPart } from './characters';

/** Stands where a part of the SQL is left out. */
export const CUT_MARK = '…';

const BEFORE_TABLE = /\b(?:FROM|INTO|JOIN|TABLE|UPDATE)\s+(?:\S+\.)?["`[]?$/i;
const LOOK_BEHIND = 160;
const MAX_MENTIONS = 100_000;

/**
 * Shortens sanitised SQL to at most `maxLength` characters, with `…` for each part left out. Where
 * the start alone would not show `table`, the clause that names it is kept too.
 */
export function shortenSql(text: string, maxLength: number, table: string | undefined): string {
  if (text.length <= maxLength) return text;
  if (maxLength < CUT_MARK.length) return '';
  const room = Math.floor(maxLength) - CUT_MARK.length;
  const clause = table === undefined ? undefined : findClause(text, table);
  if (clause === undefined || clause.end <= room) return detach(headOf(text, room) + CUT_MARK);

  const shared = room - CUT_MARK.length;
  const needed = clause.end - clause.start;
  if (needed > shared) return detach(CUT_MARK + headOf(table ?? '', room));
  const head = headOf(text, Math.min(Math.floor(shared / 2), shared - needed));
  const rest = text.slice(clause.start);
  const kept = headOf(rest, shared - head.length);
  return detach(head + CUT_MARK + kept + (kept.length < rest.length ? CUT_MARK : ''));
}

/** Where the text names the table after FROM or the like, or else where it first mentions it. */
function findClause(text: string, table: string): { start: number; end: number } | undefined {
  // In the text, each part of a qualified name may have quotes of its own.
  const name = table.slice(table.lastIndexOf('.') + 1) || table;
  let first: { start: number; end: number } | undefined;
  let at = text.indexOf(name);
  for (let mentions = 0; at !== -1 && mentions < MAX_MENTIONS; mentions += 1) {
    const after = at + name.length;
    const end = /["`\]]/.test(text.charAt(after)) ? after + 1 : after;
    const isWhole = !isWordPart(codeAt(text, at - 1)) && !isWordPart(codeAt(text, after));
    if (isWhole && text[end] !== '.') {
      const before = detach(text.slice(Math.max(0, at - LOOK_BEHIND), at));
      const keyword = BEFORE_TABLE.exec(before);
      if (keyword !== null) return { start: at - keyword[0].length, end };
      first ??= { start: at, end };
    }
    at = text.indexOf(name, after + 1);
  }
  return first;
}
