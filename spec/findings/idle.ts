import { performance } from 'node:perf_hooks';
import { sleep } from '../support';

/** Waits until the event loop has been idle for this long. In a `sleep`, a stall looks like a block. */
export async function idle(milliseconds: number) {
  const end = performance.nodeTiming.idleTime + milliseconds;
  for (let left = milliseconds; left > 0; left = end - performance.nodeTiming.idleTime)
    await sleep(left);
}
