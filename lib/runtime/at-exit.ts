// Signals are left alone: a listener for one would change how the application stops.
import { Fault } from './fault';

type Task = () => void;
type CallOff = () => void;

const fault = new Fault('Writing the last lines');
let isExiting = false;

/** One listener for all the tasks, and none while there are none. */
function tasksAt(event: 'exit' | 'beforeExit'): (task: Task) => CallOff {
  const tasks = new Set<Task>();
  const runAll = (): void => {
    isExiting = event === 'exit';
    for (const task of tasks) fault.run(task);
  };
  return (task) => {
    // In front, since pino closes its transports in a listener of its own.
    if (tasks.size === 0) process.prependListener(event as 'exit', runAll);
    tasks.add(task);
    return () => {
      if (tasks.delete(task) && tasks.size === 0) process.off(event, runAll);
    };
  };
}

const onExit = tasksAt('exit');
const onIdle = tasksAt('beforeExit');

/** Runs a synchronous task when the process exits, or now if it is exiting. */
export function atExit(task: Task): CallOff {
  if (!isExiting) return onExit(task);
  fault.run(task);
  return () => {};
}

/** Runs it already when the process runs out of work, since an asynchronous logger can still write then. */
export function atEnd(task: Task): CallOff {
  const callOffs = [onExit(task), onIdle(task)];
  return () => callOffs.forEach((callOff) => callOff());
}
