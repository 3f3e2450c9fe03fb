// Finds the handlers of requests, messages and jobs by the marks of their decorators, whose packages may be absent.
import type { Type } from '@nestjs/common';
import { MetadataScanner } from '@nestjs/core';
import { runningUnit } from '../../context/scope';
import { isRecord, TEXT } from '../../runtime/check-options';
import { witnessRoute } from './error-witness';
import { interceptClass } from './interceptor';
import { runMessage } from './run-message';
import { isJob, standIn, type Method } from './traced-job';

const ROUTE = 'path';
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

/**
 * Has to run before NestJS binds the class's handlers. Returns whether the class needs the global
 * interceptor: it has messages to make units of, operations to name, or errors that reach no filter.
 */
export function coverHandlers(type: Type): boolean {
  const methods = methodsOf(type.prototype as object).map(([, method]) => method);
  const hasMark = (mark: string): boolean =>
    [type, ...methods].some((each) => Reflect.hasMetadata(mark, each));
  const takesMessages = hasMark(GATEWAY) || hasMark(MESSAGE_HANDLER);
  if (takesMessages) interceptClass(type);
  for (const method of methods) if (Reflect.hasMetadata(ROUTE, method)) witnessRoute(method);
  return takesMessages || type.name === 'GraphQLModule' || hasMark(EVENT_STREAM);
}

/** Has to run before the scheduler and the queue take the methods, in their `onModuleInit`. */
export function coverJobs(provider: object): void {
  const prototype = Object.getPrototypeOf(provider) as object | null;
  if (typeof prototype?.constructor !== 'function') return;
  const type = prototype.constructor;
  for (const [name, declared] of methodsOf(prototype)) {
    const isProcessor = name === 'process' && Reflect.hasMetadata(PROCESSOR, type);
    if (!isProcessor && !Reflect.hasMetadata(SCHEDULED, declared)) continue;
    const method = Reflect.get(provider, name) as Method;
    if (isJob(method)) continue;
    const value = standIn(method, function (...args) {
      const call = (): unknown => method.apply(this, args);
      // The application may call a scheduled method itself, as a part of a request.
      if (!isProcessor && runningUnit()?.state === 'open') return call();
      const id = isProcessor && isRecord(args[0]) ? args[0].id : undefined;
      return runMessage(`${type.name}.${name}`, TEXT.test(id) ? { id: id as string } : {}, call);
    });
    Object.defineProperty(provider, name, { value, writable: true, configurable: true });
  }
}
