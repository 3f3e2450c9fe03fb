/** More than the wrappers of one method, with OpenTelemetry's and Node's between them, put on a stack. */
const WRAPPER_FRAMES = 20;

function setLimit(limit: number): void {
  try {
    Error.stackTraceLimit = limit;
  } catch {
    // It is read-only under `--frozen-intrinsics`, which is no reason to fail a query.
  }
}

/**
 * An error keeps only its nearest `Error.stackTraceLimit` frames, so this package's wrappers would
 * push the application's off the end. Returns the limit to give to `restoreStackLimit`.
 */
export function raiseStackLimit(): number {
  const limit = Error.stackTraceLimit;
  if (limit > 0) setLimit(limit + WRAPPER_FRAMES);
  return limit;
}

/** A limit that the application has set since, in a hook, stays. */
export function restoreStackLimit(limit: number): void {
  if (Error.stackTraceLimit === limit + WRAPPER_FRAMES) setLimit(limit);
}
