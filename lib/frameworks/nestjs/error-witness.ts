import { Catch, type ExceptionFilter } from '@nestjs/common';
import { recordError } from '../http/with-request-context';

/** NestJS asks `error instanceof Type` of each filter in turn, until one matches. */
class NoError {
  static [Symbol.hasInstance](error: unknown): boolean {
    recordError(error);
    return false;
  }
}

/**
 * Sees the errors of guards and middleware, which pass no interceptor. A filter that caught them
 * could not hand them on to the application's, so this one is asked first and never matches.
 */
export class ErrorWitness implements ExceptionFilter {
  catch(error: unknown): never {
    throw error;
  }
}

Catch(NoError)(ErrorWitness);
