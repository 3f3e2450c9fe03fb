import { context, trace, type Context } from '@opentelemetry/api';
import { currentAmbient, type Ambient } from './ambient';
import type { RequestReader, RequestSnapshot } from './request-reader';
import type { CallStack } from '../caller/call-stack';
import type { CallerFinder } from '../caller/caller-finder';
import type { Caller } from '../caller/frames';

/** Who started a call, and from where. It is taken at the start, when the context can be trusted. */
export class Origin {
  /** The OpenTelemetry context that was active. */
  readonly traceContext: Context = context.active();
  readonly ambient: Ambient | undefined = currentAmbient();
  /** Whether it may belong to a request: there is a unit of work or the like, or a store to look in. */
  readonly hasContext: boolean;
  readonly #unitValues = this.ambient?.unit?.values;
  readonly #stack: CallStack | undefined;
  #requests: RequestSnapshot[] | undefined;

  /** @param storeReaders The readers whose stores have to be read now. */
  constructor(storeReaders: readonly RequestReader[], stack?: CallStack) {
    this.#stack = stack;
    this.hasContext = this.ambient !== undefined || storeReaders.length > 0;
    for (const reader of storeReaders) this.request(reader);
  }

  request(reader: RequestReader): RequestSnapshot {
    this.#requests ??= [];
    for (const known of this.#requests) if (known.reader === reader) return known;
    const request = reader.read(this.#unitValues);
    this.#requests.push(request);
    return request;
  }

  caller(finder: CallerFinder | undefined): Caller | undefined {
    return finder && this.#stack?.caller(finder);
  }

  /** Whether nothing tells the two apart: not their span, their unit of work or a store. */
  isSameRequest(other: Origin): boolean {
    return (
      trace.getSpan(this.traceContext) === trace.getSpan(other.traceContext) &&
      this.ambient?.unit === other.ambient?.unit &&
      (this.#requests ?? []).every((mine) => {
        const theirs = other.request(mine.reader);
        return mine.storeOwner === theirs.storeOwner && mine.requestId === theirs.requestId;
      })
    );
  }
}
