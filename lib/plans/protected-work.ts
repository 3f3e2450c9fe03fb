// Not the globals, which a test's fake timers replace.
import { clearInterval, setInterval } from 'node:timers';
import type { Lender, Server, SpareConnection } from '../records/database';
import type { Planner } from './planners/planner';

export interface Limits {
  readonly timeoutMs: number;
  /** Whether somebody waits for the result, so that the process has to stay alive. */
  readonly isAwaited: boolean;
}

const CHECK_EVERY_MS = 25;

class PlanTimeout extends Error {
  override readonly name = 'PlanTimeout';
}

/** Resolves to false if the connection was not fit for the work. */
async function runOn(
  connection: SpareConnection,
  planner: Planner,
  timeoutMs: number,
  work: (connection: SpareConnection) => Promise<void>,
): Promise<boolean> {
  let undo: string[] | undefined;
  try {
    undo = await planner.protect(connection, timeoutMs);
    if (undo === undefined) connection.release();
    else await work(connection);
    return undo !== undefined;
  } finally {
    try {
      for (const sql of undo ?? []) await connection.query(sql);
      if (undo) connection.release();
    } catch {
      // Closing the connection undoes it all too.
    }
    connection.discard();
  }
}

/**
 * Runs `work` on a spare connection that is read-only meanwhile, and that goes back as it came or not
 * at all. Call it straight after `canLend`. Resolves to false if the application needed it back.
 */
export function runProtected(
  lender: Lender,
  server: Server,
  planner: Planner,
  { timeoutMs, isAwaited }: Limits,
  work: (connection: SpareConnection) => Promise<void>,
): Promise<boolean> {
  const deadline = performance.now() + timeoutMs;
  let connection: SpareConnection | undefined;
  let isOver = false;
  let watch: NodeJS.Timeout | undefined;
  return new Promise<boolean>((resolve, reject) => {
    const isLate = (): boolean => performance.now() >= deadline;
    // The server's own limit ends the work there, but cannot end a wait for the network.
    watch = setInterval(() => {
      if (isLate()) reject(new PlanTimeout(`it took longer than timeoutMs, ${timeoutMs} ms`));
      else if (connection?.isWanted) resolve(false);
    }, CHECK_EVERY_MS);
    if (!isAwaited) watch.unref();
    const run = async (): Promise<boolean> => {
      connection = await lender.lend(server);
      if (!isOver) return runOn(connection, planner, timeoutMs, work);
      connection.release();
      return false;
    };
    // The server's report of its timeout is left to the check above, so that one cause has one name.
    run().then(resolve, (error: Error) => isLate() || reject(error));
  }).finally(() => {
    isOver = true;
    clearInterval(watch);
    connection?.discard();
  });
}
