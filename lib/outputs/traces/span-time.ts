// Spans get their times in whole microseconds. The SDK's Zipkin exporter passes a finer one on as a
// fraction, and Jaeger then rejects the whole batch, the application's own spans included.
import type { HrTime } from '@opentelemetry/api';

const MAX_DRIFT_MS = 5;
const CHECK_EVERY_MS = 1;

let offset = 0;
let checkedAt = -Infinity;

function checkOffset(): void {
  const before = Date.now();
  checkedAt = performance.now();
  const drift = checkedAt + offset - before;
  if (Math.abs(drift) <= MAX_DRIFT_MS) return;
  // A process that was held up between the two readings only seems to be ahead.
  if (drift < 0 || checkedAt + offset - Date.now() > MAX_DRIFT_MS) offset = before - checkedAt;
}

/**
 * The wall-clock time of a `performance.now()` value. The SDK reads the wall clock for each span,
 * to the millisecond, which would shuffle short spans. One offset keeps them in order, and is
 * renewed when the two clocks drift apart, as they do while a machine sleeps.
 */
export function wallTime(monotonic: number): HrTime {
  if (Math.abs(monotonic - checkedAt) > CHECK_EVERY_MS) checkOffset();
  const epochMs = offset + monotonic;
  const seconds = Math.floor(epochMs / 1000);
  return [seconds, Math.floor((epochMs - seconds * 1000) * 1000) * 1000];
}

export function timeAfter(start: HrTime, durationMs: number): HrTime {
  const nanoseconds = start[1] + Math.round(durationMs * 1000) * 1000;
  const seconds = Math.floor(nanoseconds / 1e9);
  return [start[0] + seconds, nanoseconds - seconds * 1e9];
}
