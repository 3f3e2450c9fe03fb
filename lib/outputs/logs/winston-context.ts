import { checkArgument, isRecord, withMethod } from '../../runtime/check-options';
import { traceFieldsReader, type TraceFieldsOptions } from './trace-fields';

const WINSTON_LOGGER = withMethod('a winston logger', 'write');

/** Marks a line that got its fields when it was logged, so that a format adds no later request's. */
const HAS_FIELDS = Symbol('typeorm-tracing fields');

type Method = (...args: unknown[]) => unknown;

/** Later formats change the copy, so a method gets that first. One that reads `#x` throws there. */
function forwarded(method: Method, line: object, added: object | undefined): Method {
  return function (this: unknown, ...args) {
    let result: unknown;
    try {
      result = method.apply(this, args);
    } catch {
      result = method.apply(line, args);
    }
    return added && isRecord(result) ? { ...added, ...result } : result;
  };
}

/**
 * A copy that is still an instance of the line's class, since winston's formats look for an error.
 * Private fields cannot be copied, so it reads whatever it inherits from the line itself.
 */
function copyOf<Line extends object>(line: Line, added: object): Line {
  const copy = { ...line };
  if (Object.getPrototypeOf(line) === Object.prototype) return copy;
  const inherited = new Proxy(line, {
    get(_, key) {
      const value: unknown = Reflect.get(line, key);
      if (typeof value !== 'function' || key === 'constructor') return value;
      return forwarded(value as Method, line, key === 'toJSON' ? added : undefined);
    },
    set(_, key, value: unknown) {
      const enumerable = !(key in line);
      return Reflect.defineProperty(copy, key, {
        value,
        enumerable,
        writable: true,
        configurable: true,
      });
    },
  });
  Object.setPrototypeOf(copy, inherited);
  // An error's `message` and `stack` are its own, but a spread passes over them.
  for (const key of Reflect.ownKeys(line)) Reflect.set(copy, key, Reflect.get(line, key));
  return copy;
}

/** What winston takes as a `format`, typed without winston. */
export interface WinstonFormat {
  /** Adds the fields to one line. winston calls it. */
  transform<Line extends object>(line: Line): Line;
  /**
   * Adds the fields when `logger` is called, instead of as a format, and returns `logger`. Behind a
   * transport that falls behind, such as a file, winston formats lines later, in another request.
   */
  attach<
    Logger extends {
      /** Where winston takes each line in. */
      write(line: never): boolean;
    },
  >(
    logger: Logger,
  ): Logger;
}

/**
 * A winston format that puts the request and trace fields on the application's own lines. A field
 * that a line has already stays. It goes on the logger, before the format that makes the text.
 *
 * @example
 * createLogger({ format: format.combine(winstonContext(), format.json()), transports });
 *
 * @throws TypeError if an option is unknown or has a wrong value.
 */
export function winstonContext(options: TraceFieldsOptions = {}): WinstonFormat {
  const read = traceFieldsReader('winstonContext', options);
  // Given a lone object, winston makes the line of that very object, which may be logged again.
  const withFields = <Line extends object>(line: Line): Line => {
    if (HAS_FIELDS in line) return line;
    const added = read();
    const copy = copyOf(line, added);
    for (const [key, value] of Object.entries(added)) {
      if (Reflect.get(copy, key) === undefined) Reflect.set(copy, key, value);
    }
    return Object.assign(copy, { [HAS_FIELDS]: true });
  };
  return {
    transform: withFields,
    attach(logger) {
      checkArgument('winstonContext().attach', 'logger', logger, WINSTON_LOGGER);
      const write = logger.write.bind(logger) as (...args: unknown[]) => boolean;
      logger.write = (line: unknown, ...rest: unknown[]): boolean =>
        write(typeof line === 'object' && line !== null ? withFields(line) : line, ...rest);
      return logger;
    },
  };
}
