import { Catch, NotFoundException, type ExceptionFilter } from '@nestjs/common';
import { currentAmbient } from '../../context/ambient';
import { ServedRequest } from '../../http/served-request';
import { recordError } from '../http/with-request-context';

const FILTERS = '__exceptionFilters__';

/** On Express, NestJS binds middleware and its own fallback as routes, which such a request has matched. */
function noteNoHandler(error: unknown): void {
  const request = currentAmbient().unit?.request;
  if (!(error instanceof NotFoundException) || !(request instanceof ServedRequest)) return;
  request.isUnmatched ||= String(error.message).startsWith(`Cannot ${request.method} /`);
}

/** NestJS asks `error instanceof Type` of each filter in turn, until one matches. */
class NoError {
  static [Symbol.hasInstance](error: unknown): boolean {
    noteNoHandler(error);
    recordError(error);
    return false;
  }
}

class ErrorWitness implements ExceptionFilter {
  catch(error: unknown): never {
    throw error;
  }
}

Catch(NoError)(ErrorWitness);

/**
 * Sees the errors of a request. A filter that caught them could not hand them on to the
 * application's, so this one is asked first and never matches.
 */
export const errorWitness: ExceptionFilter = new ErrorWitness();

/** NestJS asks a route's own filters before all others, the last one first. */
export function witnessRoute(handler: object): void {
  const others = (Reflect.getMetadata(FILTERS, handler) ?? []) as unknown[];
  if (others.includes(errorWitness)) return;
  Reflect.defineMetadata(FILTERS, [...others, errorWitness], handler);
}
