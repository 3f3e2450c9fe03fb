import type { AsyncResource } from 'node:async_hooks';
import { Fault } from '../runtime/fault';
import { clip } from '../runtime/json-size';
import { entryReader, type ContextStore, type ReadEntry, type StoreEntry } from './context-store';
import type { Unit, UnitValues } from './unit';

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

/** The values of the request that a call belongs to, as one logger or subscriber reads them. */
export class RequestSnapshot implements ContextView {
  readonly reader: RequestReader;
  readonly #unit: Unit | undefined;
  readonly #unitValues: UnitValues | undefined;
  readonly #entry: StoreEntry | undefined;
  #fields: Fields | undefined;

  constructor(
    reader: RequestReader,
    unit: Unit | undefined,
    unitValues: UnitValues | undefined,
    entry: StoreEntry | undefined,
  ) {
    this.reader = reader;
    this.#unit = unit;
    this.#unitValues = unitValues;
    this.#entry = entry;
  }

  get requestId(): string | number | undefined {
    const given = this.#unitValues?.get('requestId') ?? this.#entry?.requestId;
    return asRequestId(given) ?? this.#unit?.detectedId;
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
    const value = this.#unitValues?.get(key) ?? this.#entry?.get(key);
    return (key === 'requestId' ? (value ?? this.requestId) : value) as Value | undefined;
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

  /** The running request's part of the store, unless the flow was detached from that request. */
  entry(detachedAt: AsyncResource | undefined): StoreEntry | undefined {
    const read = this.#readEntry;
    const entry = read && this.#storeFault.attempt(read, this.#isReadLater);
    if (!read || !entry || !detachedAt) return entry;
    const left = detachedAt.runInAsyncScope(() => this.#storeFault.attempt(read, false));
    const isLeft = left && left.owner === entry.owner && left.requestId === entry.requestId;
    return isLeft ? undefined : entry;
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
