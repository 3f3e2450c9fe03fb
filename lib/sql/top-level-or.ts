import { keepLatest } from '../runtime/keep-latest';
import { Tokenizer } from './tokenizer';

const DEPTH_CHANGE: Partial<Record<string, number>> = {
  ...{ '(': 1, '[': 1, CASE: 1 },
  ...{ ')': -1, ']': -1, END: -1 },
};

const MAX_CACHED = 500;
const MAX_CACHED_LENGTH = 1000;

const cache = new Map<string, { readonly system: string; readonly hasOr: boolean }>();

function read(condition: string, system: string): boolean {
  const tokens = new Tokenizer(condition, system);
  let depth = 0;
  let hasOr = false;
  while (depth >= 0 && tokens.next() !== 'end') {
    const before = condition[tokens.start - 1];
    // `:end` is a parameter, and `booking.end` a property.
    if (tokens.kind === 'word' && (before === ':' || before === '.')) continue;
    depth += DEPTH_CHANGE[tokens.symbol] ?? 0;
    hasOr ||= depth === 0 && tokens.symbol === 'OR';
  }
  return hasOr && depth === 0;
}

/** Whether a condition of a query builder's is whole, and has an `OR` outside all brackets and `CASE`. */
export function hasTopLevelOr(condition: string, system: string): boolean {
  const known = cache.get(condition);
  if (known?.system === system) return known.hasOr;
  const hasOr = read(condition, system);
  // A string in it may be a value, which is not to be kept.
  if (condition.length <= MAX_CACHED_LENGTH && !condition.includes("'"))
    keepLatest(cache, condition, { system, hasOr }, MAX_CACHED);
  return hasOr;
}
