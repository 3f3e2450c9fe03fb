import { checkArgument, isRecord, withMethod } from '../../runtime/check-options';
import { traceFieldsReader, type TraceFieldsOptions } from './trace-fields';

const WINSTON_LOGGER = withMethod('a winston logger', 'write');

/** Marks a line that got its fields when it was logged, so that a format adds no later request's. */
const HAS_FIELDS = Symbol('typeorm-tracing fields');

type Method = (...args: unknown[]) => unknown;

function define(copy: object, key: PropertyKey, value: unknown, enumerable = false): void {
  Object.defineProperty(copy, key, { value, enumerable, writable: true, configurable: true });
}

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
 * An object of the same class with the same properties, since winston's own formats look for an
 * error's. Private fields cannot be copied, so getters still read the line itself.
 */
function copyOf<Line extends object>(line: Line, added: object): Line {
  const copy = Object.create(Object.getPrototypeOf(line) as object | null) as Line;
  let owner: object | null = line;
  // The last in the chain is Object.prototype, of whichever realm.
  for (
    ;
    owner === line || (owner && Object.getPrototypeOf(owner));
    owner = Reflect.getPrototypeOf(owner)
  ) {
    for (const key of Reflect.ownKeys(owner)) {
      const property = Reflect.getOwnPropertyDescriptor(owner, key);
      if (!property || Object.hasOwn(copy, key)) continue;
      const value: unknown = property.value;
      const enumerable = owner === line && property.enumerable;
      if (!('value' in property)) {
        const get = (): unknown => Reflect.get(line, key);
        const set = (next: unknown): void => define(copy, key, next, enumerable);
        Object.defineProperty(copy, key, { get, set, enumerable, configurable: true });
      } else if (
        typeof value === 'function' &&
        key !== 'constructor' &&
        (owner !== line || key === 'toJSON')
      ) {
        define(
          copy,
          key,
          forwarded(value as Method, line, key === 'toJSON' ? added : undefined),
          enumerable,
        );
      } else if (owner === line) define(copy, key, value, enumerable);
    }
  }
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
