import { types } from 'node:util';
import { runSilently } from '../../context/ambient';
import type { Fields } from '../../context/request-reader';
import { Fault } from '../../runtime/fault';
import { FUNCTION, hasMethod, isRecord, type Rule } from '../../runtime/check-options';
import { defaultLogger } from './default-logger';
import { deleteBoundFields, isPino, keepErrorType, pinoLevel, pinoOf, type Pino } from './pino';

/** The level of one line. */
export type LineLevel = 'info' | 'warn' | 'error';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- each logger has overloads of its own
type LogMethod = (...args: any[]) => unknown;

type Write = (level: LineLevel, message: string, fields: Fields) => unknown;

interface WarnAndError {
  /** Takes slow statements and other warnings. */
  warn: LogMethod;
  /** Takes failures. */
  error: LogMethod;
}

/**
 * Where lines go: a winston, pino or NestJS logger; any object with `info`, `warn` and
 * `error(message, fields)`; or a function.
 */
export type LogDestination =
  | ({
      /** Takes statements and summaries. */
      info: LogMethod;
    } & WarnAndError)
  | ({
      /** NestJS's name for `info`. */
      log: LogMethod;
    } & WarnAndError)
  | {
      /** A pino logger may have levels of its own, and no others. */
      bindings(): Fields;
    }
  | Write;

interface AnyLogger extends Partial<Record<LineLevel | 'log' | 'warning', LogMethod>> {
  isLevelEnabled?(level: string): boolean;
  /** What a NestJS `Logger` passes its lines on to. */
  readonly localInstance?: AnyLogger;
}

export const LOG_DESTINATION: Rule = {
  accepts: 'a winston, pino or NestJS logger, an object with info, warn and error, or a function',
  test: (value) =>
    FUNCTION.test(value) ||
    isPino(value) ||
    (isRecord(value) &&
      (hasMethod(value, 'info') || hasMethod(value, 'log')) &&
      (hasMethod(value, 'warn') || hasMethod(value, 'warning')) &&
      hasMethod(value, 'error')),
};

/** winston's syslog levels have `warning` for `warn`. */
function methodFor(logger: AnyLogger, level: LineLevel): LineLevel | 'warning' {
  return level === 'warn' && !logger.warn ? 'warning' : level;
}

function pinoWriter(logger: AnyLogger): Write {
  return (level, message, fields) => {
    const pino = pinoOf(logger) as Pino;
    const name = pinoLevel(pino, level);
    deleteBoundFields(fields, pino);
    keepErrorType(fields);
    // A `PinoLogger` adds its context, and has only the usual levels.
    const target = (name in logger ? logger : pino) as Record<string, LogMethod>;
    return target[name]?.(fields, message);
  };
}

function writerFor(logger: AnyLogger): Write {
  if (pinoOf(logger)) return pinoWriter(logger);
  // Given apart, winston takes a `%` in the message for a format token, and drops the fields.
  if ('transports' in logger && 'levels' in logger) {
    return (level, message, fields) => {
      fields.level = methodFor(logger, level);
      fields.message = message;
      return logger.log?.(fields);
    };
  }
  // NestJS would print a second argument as a line of its own, or take it for a stack.
  if (!logger.info) {
    return (level, message, fields) =>
      logger[level === 'info' ? 'log' : level]?.({ message, ...fields });
  }
  return (level, message, fields) => logger[methodFor(logger, level)]?.(message, fields);
}

/** Whether a logger's own level lets such a line through. One that does not tell is taken to. */
function isEnabled(logger: AnyLogger, level: LineLevel): boolean {
  const pino = pinoOf(logger);
  if (pino) return pino.isLevelEnabled?.(pinoLevel(pino, level)) !== false;
  if (logger.info) return logger.isLevelEnabled?.(methodFor(logger, level)) !== false;
  // NestJS's, or in its place one that holds a pino or a winston logger.
  const current = (logger.localInstance ?? logger) as AnyLogger & { logger?: object };
  const { logger: inner } = current;
  if (inner && (pinoOf(inner) || 'transports' in inner)) return isEnabled(inner, level);
  return current.isLevelEnabled?.(level === 'info' ? 'log' : level) !== false;
}

/** One logger of the user's, or the default one, behind one interface that never throws. */
export class Destination {
  /** The same for all that write to one logger. */
  readonly identity: object;
  readonly #fault = new Fault('The "logger" option');
  #logger: AnyLogger | undefined;
  #write: Write | undefined;

  constructor(given: LogDestination | undefined) {
    this.identity = given ?? defaultLogger;
    if (typeof given === 'function' && !('warn' in given)) this.#write = given;
    else this.#logger = given as AnyLogger | undefined;
  }

  /** Whether such a line is worth building. A function may name the logger that it `standsFor`. */
  accepts(level: LineLevel): boolean {
    const logger = this.#logger ?? (this.identity as { standsFor?: AnyLogger }).standsFor;
    try {
      return logger === undefined || isEnabled(logger, level);
    } catch (error) {
      this.#fault.report(error);
      return true;
    }
  }

  write(level: LineLevel, message: string, fields: Fields): void {
    try {
      const write = (this.#write ??= writerFor(this.#logger ?? defaultLogger()));
      // A destination that stores its lines through TypeORM would otherwise log that, without end.
      const result =
        this.identity === defaultLogger
          ? write(level, message, fields)
          : runSilently(() => write(level, message, fields));
      if (types.isPromise(result)) result.catch(this.#fault.report);
    } catch (error) {
      this.#fault.report(error);
    }
  }
}
