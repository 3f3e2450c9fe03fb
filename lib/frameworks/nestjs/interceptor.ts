import type { ExecutionContext, NestInterceptor, Type } from '@nestjs/common';
import { tap } from 'rxjs';
import { describeRequest } from '../../context/describe-request';
import { ServedRequest } from '../../http/served-request';
import { attachedValues } from '../../runtime/attached-values';
import { recordError } from '../http/with-request-context';
import { handleMessage, isMessage } from './message';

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

/** Names GraphQL operations, makes a unit of each message, and sees errors before any filter. */
export const interceptor: NestInterceptor = {
  intercept(context, next) {
    if (intercepted.get(context)) return next.handle();
    intercepted.set(context, true);
    if (isMessage(context)) return handleMessage(context, next);
    if (context.getType<string>() === 'graphql') {
      describeRequest({ operation: operationOf(context.getArgByIndex(3)) });
    }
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
