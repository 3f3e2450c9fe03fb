import { isSpanContextValid, trace, type Context, type SpanContext } from '@opentelemetry/api';
import type { Fields } from '../../context/request-reader';
import { oneOf, type Rules } from '../../runtime/check-options';

/** How a line is tied to its trace. */
export interface CorrelationOptions {
  /** The spelling of the trace fields that the log backend looks for. Default `'otel'`. */
  readonly correlation?: 'otel' | 'datadog' | 'gcp' | 'ecs';
  /** A link to the trace, with `{traceId}` in it. Gives the field `trace_url`. */
  readonly traceUrl?: string;
}

type Spelling = (fields: Fields, span: SpanContext) => void;

const otel: Spelling = (fields, { traceId, spanId, traceFlags }) => {
  fields.trace_id = traceId;
  fields.span_id = spanId;
  fields.trace_flags = traceFlags === 1 ? '01' : traceFlags.toString(16).padStart(2, '0');
};

const SPELLINGS: Record<NonNullable<CorrelationOptions['correlation']>, Spelling> = {
  otel,
  datadog(fields, span) {
    otel(fields, span);
    fields['dd.trace_id'] = BigInt(`0x${span.traceId.slice(16)}`).toString();
    fields['dd.span_id'] = BigInt(`0x${span.spanId}`).toString();
  },
  gcp(fields, { traceId, spanId, traceFlags }) {
    fields['logging.googleapis.com/trace'] = traceId;
    fields['logging.googleapis.com/spanId'] = spanId;
    fields['logging.googleapis.com/trace_sampled'] = (traceFlags & 1) === 1;
  },
  ecs(fields, { traceId, spanId }) {
    fields['trace.id'] = traceId;
    fields['span.id'] = spanId;
  },
};

export const CORRELATION_RULES: Rules<CorrelationOptions> = {
  correlation: oneOf(...Object.keys(SPELLINGS)),
  traceUrl: {
    accepts: 'a string with {traceId} in it',
    test: (value) => typeof value === 'string' && value.includes('{traceId}'),
  },
};

/** Puts the trace fields on lines, as the `correlation` and `traceUrl` options ask. */
export class Correlation {
  /** Every field that it can set. */
  readonly names: readonly string[];
  readonly #spell: Spelling;
  readonly #traceUrl: string | undefined;

  constructor({ correlation = 'otel', traceUrl }: CorrelationOptions) {
    this.#spell = SPELLINGS[correlation];
    this.#traceUrl = traceUrl;
    const sample: Fields = {};
    this.#spell(sample, { traceId: '1'.repeat(32), spanId: '1'.repeat(16), traceFlags: 1 });
    this.names = [...Object.keys(sample), ...(traceUrl === undefined ? [] : ['trace_url'])];
  }

  /** Adds nothing if the context has no span. */
  addTo(fields: Fields, context: Context): void {
    const span = trace.getSpanContext(context);
    if (span === undefined || !isSpanContextValid(span)) return;
    this.#spell(fields, span);
    if (this.#traceUrl) fields.trace_url = this.#traceUrl.replaceAll('{traceId}', span.traceId);
  }
}
