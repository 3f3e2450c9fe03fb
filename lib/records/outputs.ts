import { ROOT_CONTEXT } from '@opentelemetry/api';
import type { DataSourceOptions } from 'typeorm';
import type { CallerFinder } from '../caller/caller-finder';
import type { RequestReader } from '../context/request-reader';
import type { Scope } from '../context/scope';
import type { Unit, UnitWatcher } from '../context/unit';
import { Fault } from '../runtime/fault';
import { CHECKS_PER_LIMIT, type Events, type Listener, type Tracer } from './listener';
import type { Recording } from './recording';
import { ALL_TRAITS, ANY, CAPTURED, MEASURED, TRACED, VERBOSE } from './traits';

/** Where every copy of the API keeps what an SDK has registered. An SDK can start at any time. */
export const REGISTERED = Symbol.for('opentelemetry.js.api.1');
export const globals = globalThis as {
  [REGISTERED]?: { readonly version: string; readonly trace?: object; readonly metrics?: object };
};

/** One listener's method for one event. */
interface Handler {
  readonly wants: number;
  readonly hearsUnitEnd: boolean;
  handle(record: unknown): void;
  readonly fault: Fault;
}

const faults = new WeakMap<Listener, Fault>();

function handlerOf(listener: Listener, event: keyof Events): Handler[] {
  const method: Handler['handle'] | undefined = listener[event];
  if (method === undefined) return [];
  const fault = faults.get(listener) ?? new Fault(`The ${listener.constructor.name} output`);
  faults.set(listener, fault);
  const hearsUnitEnd = listener.unitEnded !== undefined;
  return [{ wants: listener.wants ?? ANY, hearsUnitEnd, handle: method.bind(listener), fault }];
}

/** Tells listeners of events. A throw reaches neither the query nor the other listeners. */
export class Emitter implements UnitWatcher {
  readonly listeners: readonly Listener[];
  readonly #handlers: { [Name in keyof Events]?: Handler[] } = {};

  constructor(listeners: readonly Listener[]) {
    this.listeners = listeners;
  }

  /**
   * @param earlierTraits Those that the record had when it was told before. Who wanted them is passed over.
   * @returns Whether a listener that wanted it also has to hear when its units end.
   */
  emit<Name extends keyof Events>(
    event: Name,
    record: Events[Name],
    traits = ALL_TRAITS,
    earlierTraits = 0,
  ): boolean {
    const handlers = this.#handlers[event] ?? this.#findHandlers(event);
    let hearsUnitEnd = false;
    for (const handler of handlers) {
      if ((handler.wants & traits) === 0 || (handler.wants & earlierTraits) !== 0) continue;
      hearsUnitEnd ||= handler.hearsUnitEnd;
      try {
        handler.handle(record);
      } catch (error) {
        handler.fault.report(error);
      }
    }
    return hearsUnitEnd;
  }

  unitEnded(unit: Unit): void {
    this.emit('unitEnded', unit);
  }

  /** Whether any listener has a method for the event. If not, nobody needs its record. */
  hears(event: keyof Events): boolean {
    return (this.#handlers[event] ?? this.#findHandlers(event)).length > 0;
  }

  #findHandlers(event: keyof Events): Handler[] {
    return (this.#handlers[event] = this.listeners.flatMap((it) => handlerOf(it, event)));
  }
}

/** All the outputs of one DataSource, and what they need to have noted. */
export class Outputs extends Emitter {
  /** It must not throw. */
  readonly tracer: Tracer | undefined;
  /** The readers of the application's stores, which have to be read when a call starts. */
  readonly storeReaders: readonly RequestReader[];
  readonly callerFinders: readonly CallerFinder[];
  readonly needsEnclosing: boolean;
  /** The least that any listener takes for slow, unless the DataSource's own option says less. */
  readonly slowMs: number;
  /** How often `stillOpen` is told. Infinite if nobody listens. */
  readonly checkEveryMs: number;
  readonly #options: DataSourceOptions;

  constructor(
    tracer: Tracer | undefined,
    listeners: readonly Listener[],
    recordings: readonly Recording[],
    options: DataSourceOptions,
  ) {
    super(listeners);
    this.tracer = tracer;
    this.#options = options;
    this.storeReaders = [...new Set(recordings.map(({ requests }) => requests))].filter(
      (reader) => reader.hasStore,
    );
    this.callerFinders = [...new Set(recordings.flatMap(({ callers }) => callers ?? []))];
    this.needsEnclosing = listeners.some((listener) => listener.needsEnclosing);
    this.slowMs = Math.min(...listeners.map(({ slowMs = Infinity }) => slowMs));
    const limits = listeners.map(({ overdueAfterMs = Infinity }) => overdueAfterMs);
    this.checkEveryMs = Math.min(...limits) / CHECKS_PER_LIMIT;
  }

  /** The traits that a call's scope, the options and the SDK give a record that starts now. */
  traitsOf({ ambient, traceContext }: Scope): number {
    const sdk = globals[REGISTERED];
    const { logging } = this.#options;
    const isVerbose =
      ambient.logLevel === 'info' || (Array.isArray(logging) ? logging.includes('query') : logging);
    return (
      ANY |
      (isVerbose ? VERBOSE : 0) |
      (sdk?.trace || traceContext !== ROOT_CONTEXT ? TRACED : 0) |
      (sdk?.metrics ? MEASURED : 0) |
      (ambient.capture ? CAPTURED : 0)
    );
  }
}
