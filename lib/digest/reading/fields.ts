// A log is anybody's text, so a field of the wrong type counts as absent.
import { detach } from '../../runtime/detach';

export type Fields = Readonly<Record<string, unknown>>;

export function textIn(value: unknown, maxLength = 1024): string | undefined {
  if (typeof value !== 'string' || value === '') return undefined;
  return value.length <= maxLength ? value : `${detach(value.slice(0, maxLength))}…`;
}

/** Some log shippers turn every value into a string. */
export function amountIn(given: unknown): number | undefined {
  const value = typeof given === 'string' && given.trim() !== '' ? Number(given) : given;
  return typeof value === 'number' && value >= 0 && value <= Number.MAX_SAFE_INTEGER
    ? value
    : undefined;
}

export const idIn = (value: unknown): string | undefined =>
  typeof value === 'number' ? String(value) : textIn(value);

export const isTrue = (value: unknown): boolean => value === true || value === 'true';

export const listIn = (value: unknown): readonly unknown[] => (Array.isArray(value) ? value : []);

/** The JSON object in a text, whatever stands before and after it. */
export function objectIn(text: string): Fields | undefined {
  // A failed parse is slow, and a prefix can have braces of its own.
  const start = text.search(/\{\s*"/);
  const end = start === -1 ? -1 : text.lastIndexOf('}');
  if (end <= start) return undefined;
  try {
    return JSON.parse(text.slice(start, end + 1)) as Fields;
  } catch {
    return undefined;
  }
}
