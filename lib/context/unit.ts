import { context, type Context } from '@opentelemetry/api';
import { Fault } from '../runtime/fault';
import { checkArgument, FUNCTION, type Rule } from '../runtime/check-options';
import { currentAmbient, runWithAmbient } from './ambient';
import { whenSettled } from '../runtime/when-settled';

/** The values of the running unit of work. */
export interface CurrentContext {
  /** The value of `key`, or `undefined`. */
  get<Value = unknown>(key: string): Value | undefined;
  /** Sets a value for the calls that start from now on. */
  set(key: string, value: unknown): void;
}

/** The values that a unit of work starts with. */
export type ContextValues = object | ReadonlyMap<string, unknown>;

const VALUES: Rule = {
  accepts: 'an object or a Map',
  test: (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
};

const endFault = new Fault('Reporting on a unit of work');

/** One request or job. */
export class UnitOfWork implements CurrentContext {
  /** The OpenTelemetry context in which it began, whose span is the unit's span. */
  readonly traceContext: Context = context.active();
  #values: ReadonlyMap<string, unknown>;
  #endCallbacks: (() => void)[] | undefined = [];
  #outer: UnitOfWork | undefined;
  #isEndUnknown = false;

  /** @param outer The unit that this one runs in and takes its other values from. */
  constructor(values: ContextValues, outer?: UnitOfWork) {
    const entries =
      Symbol.iterator in values ? (values as Map<string, unknown>) : Object.entries(values);
    this.#values = new Map(outer ? [...outer.values, ...entries] : entries);
    this.#outer = outer;
  }

  /** The nearest unit around this one that has not ended. */
  get outer(): UnitOfWork | undefined {
    // Ended ones are dropped, or jobs that each start the next would form an endless chain.
    while (this.#outer?.isEnded) this.#outer = this.#outer.#outer;
    return this.#outer;
  }

  /** Never changed in place, so that holding on to it is a snapshot. */
  get values(): ReadonlyMap<string, unknown> {
    return this.#values;
  }

  /** Work that the unit started without awaiting it can outlive it. */
  get isEnded(): boolean {
    return this.#endCallbacks === undefined;
  }

  /** Whether it ended only in name, as `runWithContext(values, next)` does, and its work goes on. */
  get isEndUnknown(): boolean {
    return this.#isEndUnknown;
  }

  get<Value = unknown>(key: string): Value | undefined {
    return this.#values.get(key) as Value | undefined;
  }

  set(key: string, value: unknown): void {
    this.#values = new Map(this.#values).set(key, value);
  }

  /** Has no effect once the unit has ended. */
  onEnd(callback: () => void): void {
    this.#endCallbacks?.push(callback);
  }

  end(): void {
    const callbacks = this.#endCallbacks ?? [];
    this.#endCallbacks = undefined;
    this.#outer = this.outer;
    for (const callback of callbacks) endFault.run(callback);
  }

  /** Ends it with no promise to tell when the work that it started is over. */
  endUnknown(): void {
    this.#isEndUnknown = true;
    this.end();
  }
}

/**
 * Runs one unit of work, such as a request or a job, and returns what `fn` returns. The unit ends
 * when the promise of `fn` has settled; without one it gets no `request summary`. Inside another
 * unit it inherits the values.
 *
 * @example
 * await runWithContext({ requestId: job.id, tenant: job.tenant }, () => sendInvoices(job));
 */
export function runWithContext<Result>(values: ContextValues, fn: () => Result): Result {
  checkArgument('runWithContext', 'values', values, VALUES);
  checkArgument('runWithContext', 'fn', fn, FUNCTION);
  const unit = new UnitOfWork(values, currentAmbient()?.unit);
  let isAwaited = false;
  const result = runWithAmbient({ unit }, () =>
    whenSettled(fn, (failure) => (isAwaited || failure ? unit.end() : unit.endUnknown())),
  );
  isAwaited = true;
  return result;
}

/** The values of the running unit of work, or `undefined` outside one. */
export function currentContext(): CurrentContext | undefined {
  return currentAmbient()?.unit;
}
