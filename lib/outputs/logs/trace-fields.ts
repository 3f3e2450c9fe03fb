import { Scope } from '../../context/scope';
import { RequestReader, type Fields } from '../../context/request-reader';
import { Fault } from '../../runtime/fault';
import { checkOptions, type Rules } from '../../runtime/check-options';
import { SHARED_RULES, type SharedOptions } from '../../records/recording-options';
import { Correlation, CORRELATION_RULES, type CorrelationOptions } from './correlation';
import { ON_ANY_LINE } from './reserved-fields';

/** The options of `traceFields`, `winstonContext` and `pinoContext`. They mean the same as a `TracingLogger`'s. */
export interface TraceFieldsOptions
  extends CorrelationOptions, Pick<SharedOptions, 'context' | 'customFields'> {}

const RULES: Rules<TraceFieldsOptions> = {
  ...CORRELATION_RULES,
  context: SHARED_RULES.context,
  customFields: SHARED_RULES.customFields,
};

/** Checks the options, and gives a function that reads the running request's fields and never throws. */
export function traceFieldsReader(owner: string, options: TraceFieldsOptions): () => Fields {
  checkOptions(owner, options, RULES);
  const requests = new RequestReader(options.context, options.customFields);
  const correlation = new Correlation(options);
  const ownFields = new Set([...ON_ANY_LINE, ...correlation.names]);
  const fault = new Fault(owner);

  const fill = (fields: Fields): void => {
    const scope = new Scope([]);
    const { requestId, fields: custom } = scope.request(requests);
    if (requestId !== undefined) fields.requestId = requestId;
    correlation.addTo(fields, scope.traceContext);
    for (const key in custom) if (!ownFields.has(key)) fields[key] = custom[key];
  };
  return () => {
    const fields: Fields = {};
    fault.attempt(fill, fields);
    return fields;
  };
}

const NO_OPTIONS: TraceFieldsOptions = {};

/** Kept so that an option that fails is reported once, not at each call. */
const readers = new WeakMap<TraceFieldsOptions, () => Fields>();

/**
 * The running request's id, its custom fields and the ids of the active span, for an error report.
 * What is unknown is left out.
 *
 * @example
 * const { trace_url } = traceFields({ traceUrl: 'https://jaeger.example.com/trace/{traceId}' });
 *
 * @throws TypeError if an option is unknown or has a wrong value.
 */
export function traceFields(options: TraceFieldsOptions = NO_OPTIONS): Fields {
  let read = readers.get(options);
  if (read === undefined) {
    read = traceFieldsReader('traceFields', options);
    readers.set(options, read);
  }
  return read();
}
