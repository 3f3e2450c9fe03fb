const SKIP_LOCKED = /\bSKIP LOCKED\b/i;

/** Whether it passes over the rows that others hold, as the worker of a queue does. */
export function skipsLocked(sql: string): boolean {
  return SKIP_LOCKED.test(sql);
}
