// Not the globals, which a test's fake timers replace.
import { clearTimeout, setTimeout } from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { PlanLimits, Row } from '../../records/database';
import { MAX_DELAY_MS } from '../../runtime/max-delay';
import { ignore, type DriverConnection } from './opener';

const CHECK_EVERY_MS = 5;
/** MySQL counts a wait for a lock in whole seconds. */
const SERVER_SLACK_MS = 1000;

export class PlanTimeout extends Error {
  override readonly name = 'PlanTimeout';
}

function asText(row: object): Row {
  const entries = Object.entries(row as Record<string, string | number | Buffer | null>);
  return Object.fromEntries(entries.map(([name, value]) => [name, value?.toString()]));
}

/** The life of one plan's connection, which ends by a time limit or when it is stopped. */
export class Visit {
  readonly #limits: PlanLimits;
  #connection: DriverConnection | undefined;
  #isOver = false;
  #isStopped = false;
  #interrupt: (error: Error) => void = ignore;

  constructor(limits: PlanLimits) {
    this.#limits = limits;
  }

  /** Settles once the connection is gone, so that the server never has two of ours. */
  async run(work: () => Promise<void>): Promise<void> {
    const { timeoutMs } = this.#limits;
    try {
      await this.#within(timeoutMs, work());
    } finally {
      this.#isOver = true;
      // A statement that is still running has a time limit on the server too.
      const ending = this.#isStopped ? undefined : this.#connection?.end?.();
      if (ending) await this.#within(timeoutMs + SERVER_SLACK_MS, ending).catch(ignore);
      this.#connection?.cut?.();
    }
  }

  stop(): void {
    this.#isOver = this.#isStopped = true;
    this.#interrupt(new Error('It was stopped'));
  }

  connect(open: () => DriverConnection): void {
    this.#check();
    this.#connection = open();
  }

  async query(sql: string, parameters?: unknown): Promise<Row[]> {
    this.#check();
    return (await this.#connection?.query(sql, parameters))?.map(asText) ?? [];
  }

  async pause(): Promise<void> {
    await sleep(CHECK_EVERY_MS, undefined, { ref: false });
    this.#check();
  }

  #check(): void {
    if (this.#isOver) throw new Error('It is over');
  }

  /** The connection keeps no process alive, so the timer does where somebody waits. */
  #within(ms: number, work: Promise<unknown>): Promise<unknown> {
    let timer: NodeJS.Timeout;
    return new Promise((resolve, reject) => {
      const late = (): void => reject(new PlanTimeout(`it took longer than timeoutMs, ${ms} ms`));
      timer = setTimeout(late, Math.min(ms, MAX_DELAY_MS));
      if (!this.#limits.isAwaited) timer.unref();
      this.#interrupt = reject;
      work.then(resolve, reject);
    }).finally(() => clearTimeout(timer));
  }
}
