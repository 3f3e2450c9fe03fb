import { describeRequest } from '../../context/describe-request';
import { entriesOf, runWithContext } from '../../context/run-with-context';
import { runningUnit } from '../../context/scope';
import { runJob, type JobOptions } from '../../setup/run-job';

/** `runJob`, unless the transport's instrumentation has opened a span, whose trace must go on. */
export function runMessage<Result>(name: string, options: JobOptions, fn: () => Result): Result {
  const running = runningUnit();
  if (!running?.isDetected || running.request) return runJob(name, options, fn);
  const values = new Map(entriesOf(options.values ?? {}));
  if (options.id !== undefined) values.set('requestId', options.id);
  return runWithContext(values, () => {
    describeRequest({ operation: name });
    return fn();
  });
}
