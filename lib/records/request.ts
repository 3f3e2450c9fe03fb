import type { Context, Span } from '@opentelemetry/api';
import type { IncomingHttpHeaders } from 'node:http';
import type { Fields } from '../context/request-reader';
import type { Unit } from '../context/unit';
import type { JsonValue } from '../privacy/values/safe-value';
import type { Failure } from '../runtime/when-settled';

/** One HTTP request that an entry point serves. Its head is as the client sent it. */
export interface RequestRecord {
  readonly unit: Unit;
  readonly method: string;
  /** Without the query. It can hold a token, so an output records only `shownPath` of it. */
  readonly path: string;
  readonly headers: IncomingHttpHeaders;
  readonly httpVersion: string;
  /** These two are as the client asked, behind any proxy that the framework trusts. */
  readonly scheme: 'http' | 'https';
  readonly host: string | undefined;
  readonly peerAddress: string | undefined;
  /** The server span that something else has opened for it. */
  readonly givenSpan: Span | undefined;
  /** Whether OpenTelemetry's HTTP instrumentation traces and measures it, or was told not to. */
  readonly isInstrumented: boolean;
  /** The context in which the application serves it. */
  readonly traceContext: Context;
  readonly startedAt: number;
  /** This and all that follow are set when it ends. */
  readonly durationMs: number;
  readonly route: string | undefined;
  /** Undefined if the client left before there was one. */
  readonly status: number | undefined;
  readonly isAborted: boolean;
  /** The first error of the application's, unless it is ignored or the response is a 4xx. */
  readonly failure: Failure | undefined;
  /** As the framework has it, behind any proxy that it trusts. */
  readonly clientAddress: string | undefined;
  /** What the `fields` option gave, bounded and redacted. */
  readonly fields: Fields;
  /** With `captureBody`, bounded and redacted. */
  readonly body: JsonValue | undefined;
}
