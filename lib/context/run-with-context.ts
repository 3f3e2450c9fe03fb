import { context, trace } from '@opentelemetry/api';
import { checkArgument, FUNCTION, isRecord, type Rule } from '../runtime/check-options';
import { whenSettled } from '../runtime/when-settled';
import { runWithAmbient } from './ambient';
import { runningUnit } from './scope';
import { Unit, type CurrentContext } from './unit';

/** The values that a unit of work starts with. */
export type ContextValues = object | ReadonlyMap<string, unknown>;

export const CONTEXT_VALUES: Rule = { accepts: 'an object or a Map', test: isRecord };

export function entriesOf(values: ContextValues): Iterable<[string, unknown]> {
  return Symbol.iterator in values ? (values as Map<string, unknown>) : Object.entries(values);
}

/** Runs `fn` in the unit, which ends when `fn` throws or its promise settles. */
export function runInUnit<Result>(unit: Unit, fn: () => Result): Result {
  let isAwaited = false;
  const result = runWithAmbient({ unit }, () =>
    whenSettled(fn, (failure) => (isAwaited || failure ? unit.end() : unit.endWithRequest())),
  );
  isAwaited = true;
  return result;
}

/**
 * Runs one unit of work, such as a request or a job, and returns what `fn` returns. The unit ends
 * when the promise of `fn` has settled; without one, it ends with the HTTP request that it is in.
 * Inside another unit it inherits the values.
 *
 * @example
 * await runWithContext({ requestId: job.id, tenant: job.tenant }, () => sendInvoices(job));
 */
export function runWithContext<Result>(values: ContextValues, fn: () => Result): Result {
  checkArgument('runWithContext', 'values', values, CONTEXT_VALUES);
  checkArgument('runWithContext', 'fn', fn, FUNCTION);
  const outer = runningUnit();
  const all = new Map([...(outer?.values ?? []), ...entriesOf(values)]);
  return runInUnit(new Unit(all, trace.getSpan(context.active()), outer), fn);
}

/** The values of the running unit of work, or `undefined` outside one. */
export function currentContext(): CurrentContext | undefined {
  return runningUnit();
}
