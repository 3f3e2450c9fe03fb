import { attachedValues } from '../../runtime/attached-values';
import type { Fields } from '../../context/request-reader';
import { traceFieldsReader, type TraceFieldsOptions } from './trace-fields';

interface Bound {
  bindings?(): Fields;
}

/**
 * A pino mixin that puts the request and trace fields on the application's own lines.
 *
 * @example
 * pino({ mixin: pinoContext() });
 *
 * @throws TypeError if an option is unknown or has a wrong value.
 */
export function pinoContext(options: TraceFieldsOptions = {}): (...args: unknown[]) => Fields {
  const read = traceFieldsReader('pinoContext', options);
  // `bindings()` parses JSON.
  const boundKeys = attachedValues<Bound, readonly string[]>();
  return (_line, _level, given) => {
    const fields = read();
    const logger = given as Bound | undefined;
    if (typeof logger?.bindings !== 'function') return fields;
    const keys = boundKeys.get(logger) ?? Object.keys(logger.bindings());
    boundKeys.set(logger, keys);
    // pino would write such a key twice.
    for (const key of keys) delete fields[key];
    return fields;
  };
}
