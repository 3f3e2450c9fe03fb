import { codeAt, headOf, isSpace } from './characters';
import { Fingerprint } from './fingerprint';
import { Outline } from './outline';
import { RepeatedRows } from './repeated-rows';
import { SanitizedText } from './sanitized-text';
import type { ShapeBuilder } from './shape';
import { CUT_MARK } from './shorten-sql';
import type { SqlReading } from './sql-reading';
import { isExecutableComment } from './tokenizer';
import { Walker } from './walker';

/** The reader stops after this many characters, to bound how long it holds the event loop. */
export const MAX_READ_LENGTH = 16_000_000;

/** Reads SQL in one pass, with no cache. `shape` is told where the values are. */
export function parseSql(sql: string, system: string, shape?: ShapeBuilder): SqlReading {
  const isCut = sql.length > MAX_READ_LENGTH;
  const walker = new Walker(isCut ? headOf(sql, MAX_READ_LENGTH) : sql, system);
  const text = new SanitizedText(walker.sql);
  const fingerprint = new Fingerprint();
  const outline = new Outline();
  // A shape has to hear of every value.
  const rows = shape === undefined ? new RepeatedRows(walker, text) : undefined;
  let hasHiddenCode = false;

  for (let role = walker.step(); role !== 'end'; role = walker.step()) {
    if (role === 'comment') {
      hasHiddenCode ||= isExecutableComment(walker);
      text.drop(walker.start, walker.end, separatesTokens(walker) ? ' ' : '');
    } else if (walker.continuesFrom !== -1) {
      text.drop(walker.continuesFrom, walker.end);
    } else {
      outline.read(walker);
      fingerprint.add(walker);
      if (role === 'punctuation') {
        if (fingerprint.isBetweenRows && walker.isInQuery && outline.isInQuery) rows?.skip();
      } else if (role !== 'word' && role !== 'sign' && role !== 'placeholder') {
        text.hide(walker.valueStart, walker.end);
        shape?.addLiteral(walker);
      }
    }
  }

  outline.read(walker);
  if (walker.unclosed) shape?.giveUp();
  const { summary, table, kind, verb } = outline.finish();
  const isUnsure = isCut || walker.unclosed || hasHiddenCode;
  return Object.freeze({
    text: text.finish(isCut ? CUT_MARK : ''),
    summary,
    table,
    fingerprint: fingerprint.finish(),
    kind: isUnsure && kind !== 'write' ? 'other' : kind,
    verb,
  });
}

function separatesTokens({ sql, start, end }: Walker): boolean {
  const isInside = start > 0 && end < sql.length;
  return isInside && !isSpace(codeAt(sql, start - 1)) && !isSpace(codeAt(sql, end));
}
