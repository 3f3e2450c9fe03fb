// A server limits its connections, and ours must not fill a place that a pool has a claim to.
import type { Pool } from './opener';

type Acquire = (...args: unknown[]) => unknown;

/** How many more connections these pools may yet open. */
export function placesClaimed(pools: readonly Pool[]): number {
  return pools.reduce((sum, { max, idle, used }) => sum + (max ? max - idle - used : 0), 0);
}

function needsLastPlace({ max = Infinity, idle, used, pending }: Pool): boolean {
  return idle + used < max && used + pending + 1 >= max;
}

/**
 * Only a connection can ask for the server's limit, so the first of ours counts as one of the pool's:
 * a call that needs the pool's last place waits. Returns how to end that.
 */
export function holdLastPlace(source: object, method: string, pools: () => Pool[]): () => void {
  const handle = source as Record<string, Acquire>;
  const isOwn = Object.hasOwn(handle, method);
  const acquire = handle[method] as Acquire;
  let release: (() => void) | undefined;
  const released = new Promise<void>((resolve) => (release = resolve));
  const held: Acquire = (...args) => {
    const proceed = (): unknown => acquire.apply(handle, args);
    const waits = release && pools().some((pool) => pool.handle === handle && needsLastPlace(pool));
    return waits ? released.then(proceed) : proceed();
  };
  handle[method] = held;
  return () => {
    release?.();
    release = undefined;
    // Somebody else may have wrapped it since.
    if (handle[method] !== held) return;
    if (isOwn) handle[method] = acquire;
    else delete handle[method];
  };
}
