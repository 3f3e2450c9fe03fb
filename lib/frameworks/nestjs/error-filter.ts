// NestJS has no hook for a request's errors. An interceptor misses those of middleware and guards,
// and a filter that caught them could not hand them on to the application's. So this filter is
// asked first, and never matches.
import {
  Catch,
  NotFoundException,
  UseFilters,
  type ExceptionFilter,
  type Type,
} from '@nestjs/common';
import { ServedRequest } from '../../http/served-request';

/** NestJS asks `error instanceof Type` of each filter in turn, until one matches. */
class NoError {
  static [Symbol.hasInstance](error: unknown): boolean {
    const request = ServedRequest.running();
    request?.handling(error);
    // On Express, NestJS binds middleware and its own fallback as routes, which such a request has matched.
    if (request && error instanceof NotFoundException) {
      request.isUnmatched ||= String(error.message).startsWith(`Cannot ${request.method} /`);
    }
    return false;
  }
}

class ErrorFilter implements ExceptionFilter {
  catch(error: unknown): never {
    throw error;
  }
}

Catch(NoError)(ErrorFilter);

export const errorFilter: ExceptionFilter = new ErrorFilter();

/** A controller can be a part of many applications, as in tests. */
const filtered = new WeakSet<object>();

/** NestJS asks a route's own filters before all others, the last one first. */
export function addErrorFilter(controller: Type, name: string, handler: object): void {
  if (filtered.has(handler)) return;
  filtered.add(handler);
  UseFilters(errorFilter)(controller.prototype as object, name, { value: handler });
}
