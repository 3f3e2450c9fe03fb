// Not the global, which a test's fake timers replace.
import { performance } from 'node:perf_hooks';

/** How long the event loop has waited with nothing to do, since the process began. */
export function loopIdleMs(): number {
  return performance.nodeTiming.idleTime;
}
