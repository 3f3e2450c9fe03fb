// NestJS has no hook around a message, so its guards and its interceptor each enter the one unit.
import type { CallHandler, CanActivate, ExecutionContext } from '@nestjs/common';
import { context } from '@opentelemetry/api';
import { isObservable, lastValueFrom, Observable, tap } from 'rxjs';
import { currentAmbient, runInAmbient } from '../../context/ambient';
import { attachedValues } from '../../runtime/attached-values';
import { hasMethod } from '../../runtime/check-options';
import { isThenable, whenSettled, type Failure } from '../../runtime/when-settled';
import { runMessage } from './run-message';
import { setMethod, standIn, type Method } from './traced-job';

/** By the handler's arguments: the guards and the interceptors get the same list. */
const messages = attachedValues<unknown[], Message>();
const coveredGuards = new WeakSet<object>();

class Message {
  readonly #args: unknown[];
  #ambient = currentAmbient();
  #traceContext = context.active();
  #settle: ((failure: Failure | undefined) => void) | undefined;
  #ending: NodeJS.Immediate | undefined;

  static of(host: ExecutionContext): Message {
    return messages.get(host.getArgs()) ?? new Message(host);
  }

  private constructor(host: ExecutionContext) {
    this.#args = host.getArgs();
    messages.set(this.#args, this);
    const open = async (): Promise<void> => {
      this.#ambient = currentAmbient();
      this.#traceContext = context.active();
      const failure = await new Promise<Failure | undefined>((settle) => (this.#settle = settle));
      if (failure) throw failure.error;
    };
    // NestJS has been given the error.
    runMessage(`${host.getClass().name}.${host.getHandler().name}`, {}, open).catch(
      () => undefined,
    );
  }

  get isRunning(): boolean {
    return currentAmbient().unit === this.#ambient.unit;
  }

  run<Result>(fn: () => Result): Result {
    clearImmediate(this.#ending);
    return runInAmbient(this.#ambient, () => context.with(this.#traceContext, fn));
  }

  /** Nothing follows a guard that refuses, or whose client has gone. Otherwise the next step comes at once. */
  endUnlessResumed(failure: Failure | undefined): void {
    this.#ending = setImmediate(() => this.end(failure));
  }

  end(failure?: Failure): void {
    messages.delete(this.#args);
    this.#settle?.(failure);
  }
}

/** Whether it is of a microservice or a gateway. The application may call a guard with anything. */
export function isMessage(host: ExecutionContext): boolean {
  return hasMethod(host, 'getType') && ['rpc', 'ws'].includes(host.getType());
}

/** The unit lasts until the handler's last value, or until nobody listens. */
export function handleMessage(host: ExecutionContext, next: CallHandler): Observable<unknown> {
  return new Observable((subscriber) => {
    const message = Message.of(host);
    const ending = tap({
      error: (error: unknown) => message.end({ error }),
      finalize: () => message.end(),
    });
    message.run(() => next.handle().pipe(ending).subscribe(subscriber));
  });
}

/** As NestJS reads a guard's answer, which would subscribe to an observable outside the unit. */
function answerOf(result: unknown): unknown {
  if (isThenable(result)) return result.then(answerOf);
  return isObservable(result) ? lastValueFrom(result) : result;
}

/** @param guard A guard, or the prototype of a request-scoped one. */
export function coverGuard(guard: unknown): void {
  if (!hasMethod(guard, 'canActivate') || coveredGuards.has(guard as object)) return;
  coveredGuards.add(guard as object);
  const method = Reflect.get(guard as CanActivate, 'canActivate') as Method;
  const inMessage = standIn(method, function (...args) {
    const host = args[0] as ExecutionContext;
    // A guard may ask other guards.
    if (!isMessage(host) || messages.get(host.getArgs())?.isRunning)
      return method.apply(this, args);
    const message = Message.of(host);
    return whenSettled(
      () => message.run(() => answerOf(method.apply(this, args))),
      (failure) => message.endUnlessResumed(failure),
    );
  });
  setMethod(guard as object, 'canActivate', inMessage);
}
