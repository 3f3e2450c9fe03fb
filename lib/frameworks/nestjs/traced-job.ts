import { checkArgument, checkOptions, FUNCTION, TEXT } from '../../runtime/check-options';
import { Fault } from '../../runtime/fault';
import { JOB_RULES, type JobOptions } from '../../setup/run-job';
import { runMessage } from './run-message';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

const IS_JOB = 'typeorm-tracing:job';

export function isJob(method: Method): boolean {
  return Reflect.hasMetadata(IS_JOB, method);
}

/** NestJS's decorators leave their marks on the function, so its stand-in needs them too. */
export function standIn(method: Method, wrapper: Method): Method {
  for (const key of Reflect.getOwnMetadataKeys(method)) {
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, method), wrapper);
  }
  Reflect.defineMetadata(IS_JOB, true, wrapper);
  // A queue's library may count a handler's parameters to tell whether it takes a callback.
  const { name, length } = method;
  return Object.defineProperties(wrapper, { name: { value: name }, length: { value: length } });
}

export function setMethod(holder: object, name: string, value: Method): void {
  Object.defineProperty(holder, name, { value, writable: true, configurable: true });
}

/**
 * Runs each call of a method as `runJob` does: a unit of work with its own id and span.
 *
 * @param name Default: `Class.method`.
 * @param optionsOf Takes the method's arguments, and gives the job's `id`, `values` and `traceparent`.
 * @throws TypeError if an argument is wrong, or if it is not put on a method.
 */
export function TracedJob<Args extends unknown[]>(
  name?: string,
  optionsOf?: (...args: Args) => JobOptions | undefined,
): MethodDecorator {
  if (name !== undefined) checkArgument('TracedJob', 'name', name, TEXT);
  if (optionsOf !== undefined) checkArgument('TracedJob', 'optionsOf', optionsOf, FUNCTION);
  return (target, key, descriptor?: PropertyDescriptor) => {
    const method = descriptor?.value as Method;
    checkArgument('TracedJob', 'what it decorates', method, { ...FUNCTION, accepts: 'a method' });
    const owner = typeof target === 'function' ? target : target.constructor;
    const jobName = name ?? `${owner.name}.${String(key)}`;
    const fault = new Fault(`Getting the options of the job "${jobName}"`);
    // They come from the job's payload, so a wrong one must not fail the job.
    const checkedOptions = (args: Args): JobOptions => {
      const options = fault.attempt((given) => optionsOf?.(...given), args) ?? {};
      checkOptions('TracedJob', options, JOB_RULES);
      return options;
    };
    const value = standIn(method, function (...args) {
      const options = fault.attempt(checkedOptions, args as Args) ?? {};
      return runMessage(jobName, options, () => method.apply(this, args));
    });
    Object.assign(descriptor as PropertyDescriptor, { value });
  };
}
