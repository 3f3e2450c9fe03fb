import type { Attributes, MeterProvider, TracerProvider } from '@opentelemetry/api';
import type { ContextView } from '../../context/request-reader';
import {
  ATTRIBUTES,
  BOOLEAN,
  either,
  FUNCTION,
  isRecord,
  objectOf,
  oneOf,
  TEXT,
  withMethod,
  type Rule,
  type Rules,
} from '../../runtime/check-options';
import { SHARED_RULES, type SharedOptions } from '../../records/recording-options';

/** A statement as `filter` and `spanName` see it: without its values. */
export interface QueryInfo {
  /** The SQL with `?` for each literal. */
  readonly sql: string;
  /** Its operations and their targets, such as `SELECT users`. */
  readonly summary: string;
  /** Its main table. */
  readonly table: string | undefined;
  /** Equal for statements that differ only in values and layout. */
  readonly fingerprint: string;
}

/** The tags of an SQL comment. Undefined and null ones are left out. */
export type SqlCommentTags = Record<string, string | number | boolean | null | undefined>;

/** What goes into the comment that `sqlComment` appends. */
export interface SqlCommentOptions {
  /** Constant tags, or a function that takes them from the request's context. */
  readonly tags?: SqlCommentTags | ((context: ContextView) => SqlCommentTags | undefined);
  /** `false` leaves out `traceparent`, which differs at each call and so defeats statement caches. */
  readonly traceContext?: boolean;
  /** Also appends it to SQL that has a comment or an optimiser hint, unless that is sqlcommenter's. Default `false`. */
  readonly besideComments?: boolean;
}

/** What spans and metrics are recorded, and where to. */
export interface TelemetryOptions extends SharedOptions {
  /** Default: the global one. */
  readonly tracerProvider?: TracerProvider;
  /** Default: the global one. */
  readonly meterProvider?: MeterProvider;
  /** `db.namespace`. Default: from the DataSource. */
  readonly dbName?: string;
  /** Constant attributes for spans and metrics. */
  readonly attributes?: Attributes;
  /** Whether work that has no parent span gets no spans. Default `false`. */
  readonly requireParentSpan?: boolean;
  /** Returning `false` drops a statement's span, but not its line or its metrics. */
  readonly filter?: (query: QueryInfo) => boolean;
  /** Names a statement's span. Default: the summary. */
  readonly spanName?: (query: QueryInfo) => string;
  /** `false` leaves the SQL off spans; a function formats it. Default `true`. */
  readonly queryText?: boolean | ((sql: string) => string);
  /** Which calls get a span around their statements. Default `'writes'`, which includes `...OrFail`. */
  readonly operationSpans?: 'writes' | 'all' | 'none';
  /** Whether to record metrics. Default `true`. */
  readonly metrics?: boolean;
  /** Appends a sqlcommenter comment to statements. Default `false`. */
  readonly sqlComment?: boolean | SqlCommentOptions;
}

const TAGS: Rule = {
  accepts: 'an object of strings, numbers and booleans',
  test: (value) =>
    isRecord(value) &&
    Object.values(value).every((tag) =>
      ['string', 'number', 'boolean'].includes(typeof (tag ?? '')),
    ),
};

export const TELEMETRY_RULES: Rules<TelemetryOptions> = {
  ...SHARED_RULES,
  tracerProvider: withMethod('an OpenTelemetry TracerProvider', 'getTracer'),
  meterProvider: withMethod('an OpenTelemetry MeterProvider', 'getMeter'),
  dbName: TEXT,
  attributes: ATTRIBUTES,
  requireParentSpan: BOOLEAN,
  filter: FUNCTION,
  spanName: FUNCTION,
  queryText: either(BOOLEAN, FUNCTION),
  operationSpans: oneOf('writes', 'all', 'none'),
  metrics: BOOLEAN,
  sqlComment: either(
    BOOLEAN,
    objectOf({ tags: either(TAGS, FUNCTION), traceContext: BOOLEAN, besideComments: BOOLEAN }),
  ),
};
