import type { Fields } from '../../context/request-reader';
import { deleteBoundFields, isPino } from './pino';
import { traceFieldsReader, type TraceFieldsOptions } from './trace-fields';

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
  return (_line, _level, logger) => {
    const fields = read();
    if (isPino(logger)) deleteBoundFields(fields, logger);
    return fields;
  };
}
