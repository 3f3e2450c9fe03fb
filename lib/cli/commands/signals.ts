import { constants } from 'node:os';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** `npx` passes a signal on, so one Ctrl-C can arrive twice. */
const SAME_PRESS_MS = 1000;
/** Nobody is there to send a second signal, and a supervisor soon kills. */
const UNATTENDED_MS = 3000;

let hasSignal = false;

/** Whether a signal came while the input was read. */
export const isInterrupted = (): boolean => hasSignal;

/**
 * Waits for the reading of a pipe, and lets the command finish its work after a signal. That usually
 * reaches the application too, which needs its pipe until it has shut down, and writes its totals last.
 */
export async function despiteSignals(reading: Promise<void>): Promise<void> {
  let stop = (): void => {};
  const stopped = new Promise<void>((resolve) => (stop = resolve));
  const timers: NodeJS.Timeout[] = [];
  let hasAsked = false;
  const ask = (): void => {
    hasAsked = true;
    console.error('Waiting for the input to end. Press Ctrl-C again to stop now.');
  };
  const onSignal = (signal: (typeof SIGNALS)[number]): void => {
    if (hasAsked) stop();
    else if (signal !== 'SIGINT') timers.push(setTimeout(stop, UNATTENDED_MS));
    else if (!hasSignal) timers.push(setTimeout(ask, SAME_PRESS_MS));
    hasSignal = true;
    process.exitCode = 128 + constants.signals[signal];
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  try {
    await Promise.race([reading, stopped]);
  } finally {
    process.stdin.destroy();
    // By then the result is written.
    setImmediate(() => {
      for (const timer of timers) clearTimeout(timer);
      for (const signal of SIGNALS) process.off(signal, onSignal);
    });
  }
}
