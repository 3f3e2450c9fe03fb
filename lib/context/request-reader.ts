import { Fault } from '../runtime/fault';
import { clip } from '../runtime/json-size';
import { entryReader, type ContextStore, type ReadEntry, type StoreEntry } from './context-store';
import type { UnitOfWork } from './unit';

/** Named values for a log line or a span. */
export type Fields = Record<string, unknown>;

/** A request's values, as they were when a call started. */
export interface ContextView {
  /** The value of `key` in the unit of work, or else in the `context` store. */
  get<Value = unknown>(key: string): Value | undefined;
}

/** Constant fields, or a function that takes them from the request's context. */
export type CustomField = Fields | ((context: ContextView) => Fields | undefined);

const MAX_REQUEST_ID_BYTES = 256;
const NO_FIELDS: Fields = Object.freeze({});

function asRequestId(value: unknown): string | number | undefined {
  if (typeof value === 'string') return clip(value, MAX_REQUEST_ID_BYTES);
  if (typeof value === 'bigint') return String(value);
  return typeof value === 'number' ? value : undefined;
}

/** The request that a call belongs to. */
export class RequestSnapshot implements ContextView {
  readonly reader: RequestReader;
  readonly #unitValues: ReadonlyMap<string, unknown> | undefined;
  readonly #entry: StoreEntry | undefined;
  #fields: Fields | undefined;

  constructor(
    reader: RequestReader,
    unitValues: ReadonlyMap<string, unknown> | undefined,
    entry: StoreEntry | undefined,
  ) {
    this.reader = reader;
    this.#unitValues = unitValues;
    this.#entry = entry;
  }

  get requestId(): string | number | undefined {
    return asRequestId(this.#unitValues?.get('requestId') ?? this.#entry?.requestId);
  }

  /** What stands for the request in the application's own store. */
  get storeOwner(): object | undefined {
    return this.#entry?.owner;
  }

  /** The custom fields. The extractors run when these are first asked for. */
  get fields(): Fields {
    return (this.#fields ??= this.reader.extract(this));
  }

  get<Value = unknown>(key: string): Value | undefined {
    return (this.#unitValues?.get(key) ?? this.#entry?.get(key)) as Value | undefined;
  }
}

/** Reads requests as the `context` and `customFields` options ask. */
export class RequestReader {
  readonly #readEntry: ReadEntry | undefined;
  readonly #storeFault = new Fault('The "context" option');
  readonly #extractors: readonly { extract: (request: ContextView) => Fields; fault: Fault }[];
  readonly #isReadLater: boolean;

  constructor(store: ContextStore | undefined, customFields: readonly CustomField[] = []) {
    this.#readEntry = store && entryReader(store);
    this.#isReadLater = customFields.some((field) => typeof field === 'function');
    this.#extractors = customFields.map((field, index) => ({
      extract:
        typeof field === 'function' ? (field as (request: ContextView) => Fields) : () => field,
      fault: new Fault(`Entry ${index} of the "customFields" option`),
    }));
  }

  /** Without a store of the application's, a snapshot can be put off until it is needed. */
  get hasStore(): boolean {
    return this.#readEntry !== undefined;
  }

  /** The running request, given the values of its unit of work. */
  read(unitValues: UnitOfWork['values'] | undefined): RequestSnapshot {
    const entry = this.#readEntry && this.#storeFault.attempt(this.#readEntry, this.#isReadLater);
    return new RequestSnapshot(this, unitValues, entry);
  }

  extract(request: ContextView): Fields {
    if (this.#extractors.length === 0) return NO_FIELDS;
    const fields: Fields = {};
    for (const { extract, fault } of this.#extractors) {
      const found = fault.attempt(extract, request);
      if (typeof found !== 'object' || found === null) continue;
      try {
        for (const key of Object.keys(found)) {
          const value = found[key];
          if (value !== undefined && key !== '__proto__') fields[key] = value;
        }
      } catch (error) {
        fault.report(error);
      }
    }
    return fields;
  }
}
