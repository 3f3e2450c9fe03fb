// Signals are left alone: a listener for one would change how the application stops.
import { Fault } from './fault';

/** The first comes when the process runs out of work, and an asynchronous logger can still write. */
const EVENTS = ['beforeExit', 'exit'];

const fault = new Fault('Writing the last lines');
const tasks = new Set<() => void>();

function runAll(): void {
  for (const task of tasks) fault.run(task);
}

/** Runs a synchronous task when the process ends, until it is called off with the function returned. */
export function atExit(task: () => void): () => void {
  // In front, since pino closes its transports in a listener of its own.
  if (tasks.size === 0)
    for (const event of EVENTS) process.prependListener(event as 'exit', runAll);
  tasks.add(task);
  return () => {
    if (tasks.delete(task) && tasks.size === 0)
      for (const event of EVENTS) process.off(event, runAll);
  };
}
