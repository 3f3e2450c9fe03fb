/** A timer of Node's that is set for longer than this fires at once. */
export const MAX_DELAY_MS = 2 ** 31 - 1;
