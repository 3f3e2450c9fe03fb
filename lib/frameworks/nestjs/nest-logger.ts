import { ConsoleLogger, Logger } from '@nestjs/common';
import type { LogDestination } from '../../outputs/logs/destination';
import { deleteBoundFields, pinoOf } from '../../outputs/logs/pino';
import { readableLine } from '../../outputs/logs/readable-line';

interface ApplicationLogger {
  /** A `ConsoleLogger`'s. */
  readonly options?: { readonly json?: boolean };
  /** nestjs-pino's. */
  readonly logger?: object;
}

/** Writes to whichever logger the application has at the time, since `useLogger` comes later. */
export function nestLogger(): LogDestination {
  const logger = new Logger('TypeORM');
  const write: LogDestination = (level, message, fields) => {
    const method = level === 'info' ? 'log' : level;
    const current = logger.localInstance as ApplicationLogger | undefined;
    // It would spread an object over a dozen lines. A subclass may well want the fields.
    if (!current?.options?.json && current?.constructor === ConsoleLogger) {
      return logger[method](readableLine({ level: '', time: '', message, fields }, false).trim());
    }
    const pino = current?.logger && pinoOf(current.logger);
    if (!pino) return logger[method]({ message, ...fields });
    deleteBoundFields(fields, pino);
    return logger[method](fields, message);
  };
  return Object.assign(write, { standsFor: logger });
}
