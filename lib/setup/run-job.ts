import { context, SpanKind, trace } from '@opentelemetry/api';
import { randomUUID } from 'node:crypto';
import { currentAmbient, runDetached } from '../context/ambient';
import { operationName } from '../context/describe-request';
import {
  CONTEXT_VALUES,
  entriesOf,
  runInUnit,
  type ContextValues,
} from '../context/run-with-context';
import { Unit } from '../context/unit';
import { continuedTrace } from '../outputs/traces/continued-trace';
import { withSpan } from '../outputs/traces/with-span';
import {
  ANYTHING,
  checkArgument,
  checkOptions,
  FUNCTION,
  TEXT,
  type Rules,
} from '../runtime/check-options';

/** The options of `runJob`. */
export interface JobOptions {
  /** Its `requestId`. Default: a new UUID. */
  readonly id?: string | number;
  /** The values of its context, for `currentContext()` and `customFields`. */
  readonly values?: ContextValues;
  /** The W3C `traceparent` that came with the job. Without one it starts a new trace. */
  readonly traceparent?: string | Uint8Array | null;
  /** The W3C `tracestate` that came with it. */
  readonly tracestate?: string | Uint8Array | null;
}

export const JOB_RULES: Rules<JobOptions> = {
  id: {
    accepts: 'a non-empty string or a number',
    test: (value) => TEXT.test(value) || Number.isFinite(value),
  },
  values: CONTEXT_VALUES,
  traceparent: ANYTHING,
  tracestate: ANYTHING,
};

/**
 * Runs a job as a unit of work with its own id and `CONSUMER` span, and returns what `fn` returns.
 * It takes no id, values, log level or trace from the request in which it was scheduled.
 *
 * @example
 * await runJob('send invoices', { id: job.id }, () => sendInvoices(job));
 *
 * @throws TypeError if an argument is wrong; and whatever `fn` throws.
 */
export function runJob<Result>(name: string, fn: () => Result): Result;
/** Runs a job with these options. */
export function runJob<Result>(
  name: string,
  options: JobOptions | undefined,
  fn: () => Result,
): Result;
export function runJob<Result>(name: string, ...rest: unknown[]): Result {
  const fn = rest.pop() as () => Result;
  const [options = {}] = rest as [JobOptions?];
  checkArgument('runJob', 'name', name, TEXT);
  checkArgument('runJob', 'fn', fn, FUNCTION);
  checkOptions('runJob', options, JOB_RULES);
  const values = new Map(entriesOf(options.values ?? {}));
  const id = options.id ?? values.get('requestId') ?? randomUUID();
  values.set('requestId', id);

  const inUnit = (): Result => {
    const unit = new Unit(values, trace.getSpan(context.active()));
    unit.describe(undefined, operationName(name));
    return runInUnit(unit, fn);
  };
  const inSpan = (): Result =>
    withSpan(name, { kind: SpanKind.CONSUMER, attributes: { 'request.id': id } }, inUnit);
  return runDetached(
    () => context.with(continuedTrace('runJob', context.active(), options), inSpan),
    currentAmbient().capture,
  );
}
