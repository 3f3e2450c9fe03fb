/** Sets how many frames an error keeps. Under `--frozen-intrinsics` that cannot be changed. */
export function setStackLimit(limit: number): void {
  try {
    Error.stackTraceLimit = limit;
  } catch {
    // `Reflect.set` would not throw, but takes many times as long.
  }
}
