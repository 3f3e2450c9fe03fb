import type { CallHandler, ExecutionContext, NestInterceptor, Type } from '@nestjs/common';
import { Observable, tap } from 'rxjs';
import { describeRequest } from '../../context/describe-request';
import { ServedRequest } from '../../http/served-request';
import { attachedValues } from '../../runtime/attached-values';
import { recordError } from '../http/with-request-context';
import { runMessage } from './run-message';

interface Named {
  readonly name?: { readonly value: string };
}

/** A resolver's last argument. */
interface ResolveInfo {
  readonly operation?: Named & { readonly selectionSet: { readonly selections: readonly Named[] } };
}

const INTERCEPTORS = '__interceptors__';
const RECORD_ERROR = { error: recordError };

/** A message can meet the interceptor twice: among the global ones, and on its class. */
const intercepted = attachedValues<ExecutionContext, true>();

/** An operation without a name goes by its first field. */
function operationOf({ operation }: ResolveInfo = {}): string | undefined {
  return (operation?.name ?? operation?.selectionSet.selections[0]?.name)?.value;
}

/** The unit lasts until the handler's last value, or until nobody listens. */
function asUnit(name: string, next: CallHandler<unknown>): Observable<unknown> {
  return new Observable((subscriber) => {
    const handle = (): Promise<void> =>
      new Promise((resolve, reject) => {
        next
          .handle()
          .pipe(tap({ error: reject, finalize: resolve }))
          .subscribe(subscriber);
      });
    // The subscriber has been given the error.
    runMessage(name, {}, handle).catch(() => undefined);
  });
}

/** Names GraphQL operations, makes a unit of each message, and sees errors before any filter. */
export const interceptor: NestInterceptor = {
  intercept(context, next) {
    if (intercepted.get(context)) return next.handle();
    intercepted.set(context, true);
    const type = context.getType<string>();
    if (type === 'rpc' || type === 'ws') {
      return asUnit(`${context.getClass().name}.${context.getHandler().name}`, next);
    }
    if (type === 'graphql') describeRequest({ operation: operationOf(context.getArgByIndex(3)) });
    // A request that runs no statement has not looked for the application's id yet.
    ServedRequest.running()?.refresh();
    return next.handle().pipe(tap(RECORD_ERROR));
  },
};

/** Global interceptors reach no microservice of a hybrid application, and in NestJS 10 no gateway. */
export function interceptClass(type: Type): void {
  const others = (Reflect.getMetadata(INTERCEPTORS, type) ?? []) as unknown[];
  if (others.includes(interceptor)) return;
  Reflect.defineMetadata(INTERCEPTORS, [interceptor, ...others], type);
}
