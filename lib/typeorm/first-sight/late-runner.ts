import { AsyncResource } from 'node:async_hooks';
import { QueryFailedError } from 'typeorm';
import { Call } from '../call';
import type { StackTaker } from '../../caller/call-stack';
import { stateOf, type Late, type RunnerState } from '../runner-state';
import { whenSettled } from '../../runtime/when-settled';
import { RELEASE_METHODS, type QueryEvent, type Runner } from '../internals';
import { findersOf } from '../layers/entry-method';
import { defineLayer, wrapEach, type Wrap } from '../layers/layer';
import { Statement } from '../statement';

type Outcome = Omit<QueryEvent, 'queryRunner'>;

interface LateStatement {
  readonly statement: Statement;
  /** Runs in the context of the statement's start: `afterQuery` may come in another request's. */
  readonly resource: AsyncResource;
}

/** Events have no id, and sql.js copies the parameters. */
function isSameQuery({ sql, parameters }: Statement, event: QueryEvent): boolean {
  if (sql !== event.query) return false;
  const other = event.parameters;
  if (!Array.isArray(parameters) || !Array.isArray(other)) return parameters === other;
  return parameters.every((value, at) => Object.is(value ?? null, other[at] ?? null));
}

/**
 * A runner that was in use before the observer came. The statements that had entered its `query`
 * by then are followed through TypeORM's events. Up to 0.3.20 better-sqlite3 has none, so there a
 * subscriber alone sees nothing until the first write or transaction.
 */
export class LateRunner implements Late {
  readonly state: RunnerState;
  readonly #statements: LateStatement[] = [];
  readonly #idleCallbacks = new Set<() => void>();
  #takenUp = 0;
  #isCatchingUp: boolean;
  #isConnecting = false;

  constructor(state: RunnerState, isCatchingUp: boolean) {
    this.#isCatchingUp = isCatchingUp;
    this.state = state;
  }

  get isCatchingUp(): boolean {
    return this.#isCatchingUp && this.state.sending === undefined;
  }

  /** Statements get their connection in order, so none of the unseen ones comes after this one. */
  noteConnecting(connecting: Promise<unknown>): void {
    if (!this.#isCatchingUp || !this.state.sending) return;
    this.#isConnecting = true;
    const stop = (): boolean => (this.#isCatchingUp = false);
    Promise.resolve(connecting).then(stop, stop);
  }

  /** A driver that does not wait for a connection fires `beforeQuery` at once, so none is to come. */
  noteSent(): void {
    if (!this.#isConnecting && this.state.sending) this.#isCatchingUp = false;
  }

  /** The runner was released, or a transaction on it ended. */
  noteIdle(): void {
    if (this.#idleCallbacks.size > 0) for (const callback of this.#idleCallbacks) callback();
  }

  /** Returns a function that takes the callback off again. */
  onIdle(callback: () => void): () => void {
    this.#idleCallbacks.add(callback);
    return () => this.#idleCallbacks.delete(callback);
  }

  /** TypeORM follows the `logQuery` of a real statement with an event at once. Calls back if none came. */
  unlessTakenUp(callback: () => void): void {
    const before = this.#takenUp;
    queueMicrotask(() => this.#takenUp === before && callback());
  }

  begin({ query, parameters }: QueryEvent, taker: StackTaker): void {
    const { observer, runner } = this.state;
    const outputs = observer.currentOutputs();
    if (outputs === undefined || typeof query !== 'string') return;
    const call = new Call(observer, outputs, 'query', taker.takeStack(findersOf(outputs)));
    const statement = new Statement(call, this.state, outputs, query, parameters, true);
    const late = { statement, resource: new AsyncResource('typeorm-tracing') };
    const abandon = (): void => this.#finish(late, { query });
    statement.onAbandoned = abandon;
    this.#takenUp += 1;
    this.#statements.push(late);
    observer.database.facts.watchForSilentFailure?.(runner, (error) =>
      this.#finish(late, { query, success: false, error }),
    );
  }

  end(event: QueryEvent): void {
    if (this.#statements.length === 0) return;
    const late = this.#statements.find(({ statement }) => isSameQuery(statement, event));
    if (late) this.#finish(late, event);
  }

  #finish(late: LateStatement, { query, success, rawResults, error }: Outcome): void {
    const { observer } = this.state;
    const at = this.#statements.indexOf(late);
    if (at === -1) return;
    this.#statements.splice(at, 1);
    const { statement, resource } = late;
    const end = (): void => {
      if (success === false) {
        const parameters = statement.parameters as unknown[] | undefined;
        statement.end({ error: new QueryFailedError(query, parameters, error as Error) });
      } else statement.succeed(observer.database.facts.resultOfEvent?.(rawResults) ?? {});
    };
    // `logQuerySlow` and `logQueryError` may be still to come, and must find the statement running.
    queueMicrotask(() => resource.runInAsyncScope(end));
  }
}

export function lateOf(runner: Runner): LateRunner | undefined {
  return stateOf(runner)?.late as LateRunner | undefined;
}

/** Tells the late runner once the method has returned. */
function after(tell: (late: LateRunner, result: unknown) => void): Wrap<Runner> {
  return (base, name) =>
    function (...args) {
      const result = base[name].apply(this, args);
      const late = lateOf(this);
      if (late) tell(late, result);
      return result;
    };
}

const conclude: Wrap<Runner> = (base, name) =>
  function (...args) {
    return whenSettled(
      () => base[name].apply(this, args),
      () => lateOf(this)?.noteIdle(),
    );
  };

export const layerLateRunner = defineLayer<Runner>({
  connect: after((late, connecting) => late.noteConnecting(connecting as Promise<unknown>)),
  ...wrapEach(
    ['query', 'stream'],
    after((late) => late.noteSent()),
  ),
  ...wrapEach(
    RELEASE_METHODS,
    after((late) => late.noteIdle()),
  ),
  ...wrapEach(['commitTransaction', 'rollbackTransaction'], conclude),
});
