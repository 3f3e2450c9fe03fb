import { QueryFailedError } from 'typeorm';
import { whenSettled, type Failure } from '../runtime/when-settled';
import type { Call } from './call';
import type { DriverFacts } from './drivers/driver-facts';
import type { Runner } from './internals';

interface Attempt {
  readonly call: Call;
  readonly sentSql: string;
  readonly parameters: unknown;
  end(failure: Failure): void;
}

/**
 * The retries of one runner's transactions. TypeORM runs them inside the `query` that failed, which
 * then returns as if it had succeeded. Here that statement fails, and its call gets those of the retry.
 */
export class Retries {
  readonly #runner: Runner;
  readonly #facts: DriverFacts;
  /** Those whose `query` has not returned, the oldest first. */
  readonly #running = new Set<Attempt>();
  /** Those of them that have failed. A retry can fail too, and start another. */
  readonly #retried = new Set<Attempt>();

  constructor(runner: Runner, facts: DriverFacts) {
    this.#runner = runner;
    this.#facts = facts;
  }

  get isUnderWay(): boolean {
    return this.#retried.size > 0;
  }

  /** The call that failed, if this SQL is a part of its retry. */
  callOf(sql: string): Call | undefined {
    const cause = this.#facts.causeOfRetry?.(this.#runner, sql);
    const failed = cause && [...this.#running].find((each) => !this.#retried.has(each));
    if (failed) {
      this.#retried.add(failed);
      const parameters = failed.parameters as unknown[] | undefined;
      failed.end({ error: new QueryFailedError(failed.sentSql, parameters, cause) });
    }
    const [first] = this.#retried;
    return first && this.#facts.isReplayed?.(this.#runner, sql) ? first.call : undefined;
  }

  follow(attempt: Attempt, send: () => unknown): unknown {
    this.#running.add(attempt);
    return whenSettled(send, () => {
      this.#running.delete(attempt);
      this.#retried.delete(attempt);
    });
  }
}
