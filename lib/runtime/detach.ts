/**
 * A copy that shares no memory. In V8 a slice keeps the whole string it came from alive, and so
 * does a regular expression that has matched the slice.
 */
export function detach(text: string): string {
  return [text.slice(0, 1), text.slice(1)].join('');
}
