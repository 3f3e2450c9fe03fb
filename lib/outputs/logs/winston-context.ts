import { checkArgument, withMethod } from '../../runtime/check-options';
import { traceFieldsReader, type TraceFieldsOptions } from './trace-fields';

const WINSTON_LOGGER = withMethod('a winston logger', 'write');

/** Marks a line that got its fields when it was logged, so that a format adds no later request's. */
const HAS_FIELDS = Symbol('typeorm-tracing fields');

/** An error stays one, with its message and stack, which winston's own formats look for. */
function copyOf<Line extends object>(line: Line): Line {
  const copy = Object.setPrototypeOf(
    { ...line },
    Object.getPrototypeOf(line) as object | null,
  ) as Line;
  for (const key of ['message', 'stack', 'cause']) {
    if (Object.hasOwn(copy, key) || !(key in line)) continue;
    const value: unknown = Reflect.get(line, key);
    Object.defineProperty(copy, key, { value, writable: true, configurable: true });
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
    const copy = copyOf(line);
    for (const [key, value] of Object.entries(read())) {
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
