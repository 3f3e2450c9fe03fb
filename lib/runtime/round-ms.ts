/** Rounds a time to the microsecond, as every field and attribute gives it. */
export function roundMs(milliseconds: number): number {
  return Math.round(milliseconds * 1000) / 1000;
}
