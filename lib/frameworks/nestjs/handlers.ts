// Finds the handlers of requests, messages and jobs by the marks of their decorators, whose packages may be absent.
import type { Type } from '@nestjs/common';
import { MetadataScanner } from '@nestjs/core';
import { runningUnit } from '../../context/scope';
import { isRecord, TEXT } from '../../runtime/check-options';
import { addErrorFilter } from './error-filter';
import { interceptClass } from './interceptor';
import { runMessage } from './run-message';
import { isJob, setMethod, standIn, type Method } from './traced-job';

const ROUTE = 'path';
const GUARDS = '__guards__';
const EVENT_STREAM = '__sse__';
const GATEWAY = 'websockets:is_gateway';
const MESSAGE_HANDLER = 'microservices:pattern';
const SCHEDULED = 'SCHEDULER_TYPE';
const PROCESSOR = 'bullmq:processor_metadata';

function methodsOf(prototype: object | undefined): [string, Method][] {
  if (!prototype) return [];
  const names = new MetadataScanner().getAllMethodNames(prototype);
  return names.map((name) => [name, Reflect.get(prototype, name) as Method]);
}

function withMethods(type: Type): object[] {
  return [type, ...methodsOf(type.prototype as object).map(([, method]) => method)];
}

function hasMark(type: Type, mark: string): boolean {
  return withMethods(type).some((each) => Reflect.hasMetadata(mark, each));
}

export function takesMessages(type: unknown): boolean {
  if (typeof type !== 'function') return false;
  return hasMark(type as Type, GATEWAY) || hasMark(type as Type, MESSAGE_HANDLER);
}

/** The classes and objects that `@UseGuards` names on a class and its methods. */
export function guardsOf(type: Type): unknown[] {
  return withMethods(type).flatMap(
    (each) => (Reflect.getMetadata(GUARDS, each) ?? []) as unknown[],
  );
}

/**
 * Has to run before NestJS binds the class's handlers. Returns whether the class needs the global
 * interceptor: it has messages to make units of, operations to name, or errors that reach no filter.
 */
export function coverHandlers(type: Type): boolean {
  const hasMessages = takesMessages(type);
  if (hasMessages) interceptClass(type);
  for (const [name, method] of methodsOf(type.prototype as object)) {
    if (Reflect.hasMetadata(ROUTE, method)) addErrorFilter(type, name, method);
  }
  return hasMessages || type.name === 'GraphQLModule' || hasMark(type, EVENT_STREAM);
}

/**
 * Has to run before the scheduler and the queue take the methods, in their `onModuleInit`.
 *
 * @param holder A provider, or the prototype of a request-scoped one.
 * @returns What has to run once they have taken them.
 */
export function coverJobs(holder: object): (() => void)[] {
  const isPrototype = Object.hasOwn(holder, 'constructor');
  const prototype = isPrototype ? holder : (Object.getPrototypeOf(holder) as object | null);
  if (typeof prototype?.constructor !== 'function') return [];
  const type = prototype.constructor;
  return methodsOf(prototype).flatMap(([name, declared]) => {
    const isProcessor = name === 'process' && Reflect.hasMetadata(PROCESSOR, type);
    if (!isProcessor && !Reflect.hasMetadata(SCHEDULED, declared)) return [];
    const method = Reflect.get(holder, name) as Method;
    if (isJob(method)) return [];
    const job = standIn(method, function (...args) {
      const id = isProcessor && isRecord(args[0]) ? args[0].id : undefined;
      const options = TEXT.test(id) ? { id: id as string } : {};
      return runMessage(`${type.name}.${name}`, options, () => method.apply(this, args));
    });
    setMethod(holder, name, job);
    if (isProcessor) return [];
    // The scheduler keeps `job`. The application may call the method itself, as a part of a request.
    const called = standIn(method, function (...args) {
      return (runningUnit()?.state === 'open' ? method : job).apply(this, args);
    });
    return () => Reflect.get(holder, name) === job && setMethod(holder, name, called);
  });
}
