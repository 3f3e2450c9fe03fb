import { context, type Context } from '@opentelemetry/api';
import type { EventEmitter } from 'node:events';
import { currentAmbient, runWithAmbient, type Ambient } from '../context/ambient';
import type { UnitOfWork } from '../context/unit';
import type { OpenedStore } from './opened-store';

declare module '../context/ambient' {
  interface Ambient {
    /** The HTTP request that this flow serves, also inside a nested unit of work. */
    readonly requestScope?: RequestScope;
  }
}

/** The contexts of one request, which can be entered again wherever a callback has lost them. */
export class RequestScope {
  readonly #ambient: Ambient;
  readonly #traceContext: Context;
  readonly #entry: OpenedStore | undefined;

  constructor(traceContext: Context, unit?: UnitOfWork, entry?: OpenedStore) {
    const outer = currentAmbient();
    // A level that was chosen within another request is that request's.
    const logLevel = outer?.requestScope ? undefined : outer?.logLevel;
    // Entries that are undefined are named too, or those of a flow that it is entered from would stay.
    this.#ambient = { logLevel, capture: outer?.capture, unit, requestScope: this };
    this.#traceContext = traceContext;
    this.#entry = entry;
  }

  get isActive(): boolean {
    return currentAmbient()?.requestScope === this;
  }

  /** Where the request is running already, the spans and units that the application opened stay. */
  run(fn: () => void): void {
    if (this.isActive) return fn();
    const entry = this.#entry;
    const inStore = entry ? (): void => entry.run(fn) : fn;
    runWithAmbient(this.#ambient, () => context.with(this.#traceContext, inStore));
  }

  /** A request's events come from its socket, whose context is older than the request. */
  bind(emitter: EventEmitter): void {
    // eslint-disable-next-line @typescript-eslint/unbound-method -- it is called on the emitter
    const { emit } = emitter;
    emitter.emit = (...args): boolean => {
      if (emitter.listenerCount(args[0]) === 0) return emit.apply(emitter, args);
      let wasHeard = false;
      this.run(() => (wasHeard = emit.apply(emitter, args)));
      return wasHeard;
    };
  }
}
