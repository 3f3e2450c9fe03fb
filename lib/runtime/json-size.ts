import { detach } from './detach';

const PRINTABLE_ASCII = /^[ -~]*$/;
const ELLIPSIS = '…';
const ELLIPSIS_BYTES = 3;

/** The most that one UTF-16 unit takes in a line: a `\uXXXX` escape. */
export const MAX_UNIT_BYTES = 6;

/** Loggers may also escape what moves a cursor or reorders text, so those count as escapes. */
function unitBytes(unit: number): number {
  if (unit === 0x22 || unit === 0x5c || unit === 0x0a || unit === 0x0d || unit === 0x09) return 2;
  if (unit < 0x20) return MAX_UNIT_BYTES;
  if (unit < 0x7f) return 1;
  if (unit < 0xa0 || unit === 0x61c) return MAX_UNIT_BYTES;
  if (unit < 0x800) return 2;
  const isFormatting = (unit >= 0x200b && unit <= 0x206f) || unit === 0xfeff;
  return isFormatting || (unit >= 0xd800 && unit <= 0xdfff) ? MAX_UNIT_BYTES : 3;
}

/** No less than the bytes that `text` takes inside a JSON string. */
export function jsonBytes(text: string): number {
  let bytes = 0;
  for (let at = 0; at < text.length; at++) bytes += unitBytes(text.charCodeAt(at));
  return bytes;
}

/** Whether `text` takes at most `maxBytes` inside a JSON string. Usually answers without counting. */
export function fitsBytes(text: string, maxBytes: number): boolean {
  if (text.length * MAX_UNIT_BYTES <= maxBytes) return true;
  if (text.length > maxBytes) return false;
  if (text.length * 2 <= maxBytes && PRINTABLE_ASCII.test(text)) return true;
  return jsonBytes(text) <= maxBytes;
}

/** `text`, or its start and an ellipsis, within `maxBytes` inside a JSON string. */
export function clip(text: string, maxBytes: number): string {
  if (fitsBytes(text, maxBytes)) return text;
  let end = 0;
  let room = maxBytes - ELLIPSIS_BYTES;
  while (end < text.length && (room -= unitBytes(text.charCodeAt(end))) >= 0) end++;
  const splitsPair = (text.codePointAt(end - 1) ?? 0) > 0xffff;
  return detach(text.slice(0, splitsPair ? end - 1 : end)) + ELLIPSIS;
}
