import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { CommandError } from '../../input/command-error';

/** On Windows `npm` is a batch file, which Node's own `spawn` does not start. */
// eslint-disable-next-line @typescript-eslint/no-require-imports -- it has no types
const spawnAnywhere = require('cross-spawn') as typeof spawn;

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2'] as const;
/** `npx` passes a signal on, so one Ctrl-C can arrive twice. */
const SAME_PRESS_MS = 1000;

export interface Ending {
  /** As a shell gives it. */
  readonly status: number;
  /** The one that ended the command. */
  readonly signal: NodeJS.Signals | null;
  readonly wasInterrupted: boolean;
}

/**
 * Ctrl-C goes to the whole process group, and `kill` to this process alone. Only the second may be
 * passed on, since many servers take a repeat as an order to stop at once. Node does not say who
 * sent a signal, so an idle process in the group is asked whether it got it too.
 */
function startWitness(): () => Promise<boolean> {
  const witness = spawn('cat', { stdio: ['pipe', 'ignore', 'ignore'] });
  const wasHit = once(witness, 'exit').then(
    ([, signal]) => signal !== null,
    () => false,
  );
  return () => {
    witness.stdin.destroy();
    return wasHit;
  };
}

/** Returns a function that ends the passing on, and says whether a signal came. */
function passSignalsOn(child: ChildProcess): () => boolean {
  // Windows has only the console's, which reach every process.
  const witness = process.platform === 'win32' ? () => () => Promise.resolve(true) : startWitness;
  let ask = witness();
  let forGroup = { signal: '', until: 0 };
  let answered: Promise<void> | undefined;
  let isOver = false;
  function onSignal(signal: NodeJS.Signals): void {
    if (isOver) return;
    const answer = ask();
    ask = witness();
    answered = Promise.all([answer, answered]).then(([wasHit]) => {
      const now = performance.now();
      if (wasHit) forGroup = { signal, until: now + SAME_PRESS_MS };
      else if (signal !== forGroup.signal || now > forGroup.until) child.kill(signal);
    });
  }
  for (const signal of SIGNALS) process.on(signal, onSignal);
  return () => {
    isOver = true;
    void ask();
    return answered !== undefined;
  };
}

/** Runs the command on this process's own input and output. Signals are ignored from its end on. */
export async function runChild(
  [name = '', ...args]: readonly string[],
  env: NodeJS.ProcessEnv,
): Promise<Ending> {
  const child = spawnAnywhere(name, args, { env, stdio: 'inherit' });
  const stop = passSignalsOn(child);
  try {
    const [code, signal] = (await once(child, 'exit')) as [number, NodeJS.Signals | null];
    const status = signal ? 128 + constants.signals[signal] : code;
    return { status, signal, wasInterrupted: stop() || signal !== null };
  } catch (error) {
    stop();
    const { code, message } = error as NodeJS.ErrnoException;
    const reason = { ENOENT: 'there is no such command', EACCES: 'it is not executable' }[
      code ?? ''
    ];
    throw new CommandError(`Cannot run "${name}": ${reason ?? message}.`);
  }
}

/** Ends this process as the command ended: a shell's loop stops at Ctrl-C only if it sees the signal. */
export function endLike({ status, signal }: Ending): void {
  process.exitCode = status;
  if (!SIGNALS.some((each) => each === signal)) return;
  process.once('exit', () => {
    process.removeAllListeners(signal ?? undefined).kill(process.pid, signal ?? undefined);
  });
}
