import { types } from 'node:util';

const MAX_DEPTH = 3;
/** A bigger buffer is stored and not searched for, so a change to it changes no plan. */
const MAX_BYTES = 4096;

/** The application may change its lists, dates and objects as soon as its call returns. */
export function copyParameters(value: unknown, depth = 0): unknown {
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return value;
  if (Array.isArray(value)) return value.map((each) => copyParameters(each, depth + 1));
  if (types.isDate(value)) return new Date(value.getTime());
  if (Buffer.isBuffer(value)) return value.length <= MAX_BYTES ? Buffer.from(value) : value;
  // The driver may ask an instance of a class to convert itself.
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== null && Object.getPrototypeOf(prototype) !== null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, each]) => [key, copyParameters(each, depth + 1)]),
  );
}
