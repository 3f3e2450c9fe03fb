import type { Context, Span } from '@opentelemetry/api';

/** The values of the running unit of work. */
export interface CurrentContext {
  /** The value of `key`, or `undefined`. */
  get<Value = unknown>(key: string): Value | undefined;
  /** Sets a value for the calls that start from now on. */
  set(key: string, value: unknown): void;
}

/** Never changed in place, so that holding on to one is a snapshot. */
export type UnitValues = ReadonlyMap<string, unknown>;

/** Is told when a unit that it has seen work of ends. It must not throw. */
export interface UnitWatcher {
  unitEnded(unit: Unit): void;
}

export const NO_VALUES: UnitValues = new Map();

/** A long request may open any number of units that return no promise. The rest are `endless`. */
const MAX_DEPENDENTS = 8;

/** One unit of work: a request, a job or a message. */
export class Unit implements CurrentContext {
  /** `endless` is a unit whose work goes on, with nothing to tell when it is over. */
  state: 'open' | 'endless' | 'ended' = 'open';
  startedAt = performance.now();
  endedAt = 0;
  /** The span that gets its totals. */
  span: Span | undefined;
  /** Whether the package found it by itself, and no entry point or `runWithContext` opened it. */
  isDetected = false;
  /** The HTTP request that it is, or that it runs in. */
  request: Unit | undefined;
  /** Whether it stands in for the rest of `request`, as `runWithContext(values, next)` does. */
  endsWithRequest = false;
  /** The request or job that it is, or that it is only a part of. */
  readonly whole: Unit = this;
  /** Whether the client went away before it had its response. */
  isAborted = false;
  /** The statements that have started, in it and in the units inside it. */
  queries = 0;
  /** Those of them that TypeORM's query cache ran. */
  cacheQueries = 0;
  /** Once it has ended: its statements but for the cache's, with those that came later and were logged. */
  lifetimeQueries = 0;
  /** The durations of those that have ended, pool wait included. Parallel ones are all added. */
  dbTimeMs = 0;
  poolWaitMs = 0;
  /** Tells the listeners that compare statements of its only read so far, which they have been spared. */
  compareOnlyRead: (() => void) | undefined;
  /** Those of each `UnitNote`, after that note. Too few for a `Map` to pay. */
  readonly notes: unknown[] = [];
  #values: UnitValues;
  /** The values, while nobody has been given them. */
  #unshared: Map<string, unknown> | undefined;
  #outer: Unit | undefined;
  #route: string | undefined;
  #operation: string | undefined;
  #watchers: UnitWatcher[] | undefined;
  /** The units that end with this request. */
  #dependents: Unit[] | undefined;
  /** The outermost unit around it. */
  readonly #root: Unit | undefined;

  /** @param outer The unit that this one runs in. */
  constructor(values: UnitValues, span?: Span, outer?: Unit) {
    this.#values = values;
    this.span = span;
    this.#outer = outer;
    if (outer === undefined) return;
    this.#root = outer.#root ?? outer;
    this.request = outer.request;
    this.#route = outer.#route;
    this.#operation = outer.#operation;
    // A unit with an id of its own is a job, except in an open request. Any other is a part of the
    // one around it, except of a job that has ended: each job may start the next.
    const { whole } = outer;
    const isOpen = whole.state === 'open';
    const hasSameId = values.get('requestId') === outer.#values.get('requestId');
    if (whole === whole.request ? isOpen || hasSameId : isOpen && hasSameId) this.whole = whole;
  }

  /** The nearest unit around this one that is open. */
  get outer(): Unit | undefined {
    // The others are dropped, or jobs that each start the next would form an endless chain.
    while (this.#outer && this.#outer.state !== 'open') this.#outer = this.#outer.#outer;
    return this.#outer;
  }

  get values(): UnitValues {
    this.#unshared = undefined;
    return this.#values;
  }

  /** The id of the detected request or span, for where the application gives none. */
  get detectedId(): string | undefined {
    return this.#root?.detectedId;
  }

  get method(): string | undefined {
    return this.request === this ? undefined : this.request?.method;
  }

  get route(): string | undefined {
    return this.#route ?? this.#root?.route;
  }

  get operation(): string | undefined {
    return this.#operation ?? this.#root?.operation;
  }

  /** That of the response, once the unit has ended. */
  get status(): number | undefined {
    return undefined;
  }

  hadEndedAt(time: number): boolean {
    return this.state === 'ended' && time > this.endedAt;
  }

  get<Value = unknown>(key: string): Value | undefined {
    const value = this.values.get(key);
    return (key === 'requestId' ? (value ?? this.detectedId) : value) as Value | undefined;
  }

  set(key: string, value: unknown): void {
    if (this.#unshared === undefined) {
      this.#unshared = new Map();
      for (const [name, held] of this.#values) this.#unshared.set(name, held);
    }
    this.#values = this.#unshared.set(key, value);
  }

  describe(route: string | undefined, operation: string | undefined): void {
    this.#route = route ?? this.#route;
    this.#operation = operation ?? this.#operation;
    if (this.request !== this) this.request?.describe(route, operation);
  }

  /** It is what `currentContext()` gives, and leads back to itself. */
  toJSON(): object {
    return {};
  }

  /** A call starts in the unit, in this context, which is not the empty one. */
  noteCall?(traceContext: Context): void;

  watch(watcher: UnitWatcher): void {
    if (this.state !== 'open') return;
    if (this.#watchers === undefined) this.#watchers = [watcher];
    else if (!this.#watchers.includes(watcher)) this.#watchers.push(watcher);
  }

  end(): void {
    for (const unit of this.#dependents?.splice(0) ?? []) unit.#close('endless');
    this.#close('ended');
  }

  /** No promise will tell when its work is over. In a request, that is when the request is. */
  endWithRequest(): void {
    const { request } = this;
    const dependents = request?.state === 'open' ? (request.#dependents ??= []) : undefined;
    this.endsWithRequest = dependents !== undefined && dependents.length < MAX_DEPENDENTS;
    if (this.endsWithRequest) dependents?.push(this);
    else this.#close('endless');
  }

  #close(state: 'ended' | 'endless'): void {
    if (this.state !== 'open') return;
    const watchers = this.#watchers ?? [];
    this.state = state;
    this.endedAt = performance.now();
    this.lifetimeQueries = this.queries - this.cacheQueries;
    this.#watchers = undefined;
    if (state === 'ended') this.compareOnlyRead = undefined;
    this.#outer &&= this.outer;
    for (const watcher of watchers) watcher.unitEnded(this);
  }
}

/** Something that a listener keeps with each unit, for as long as that unit is reachable. */
export class UnitNote<Value> {
  get({ notes }: Unit): Value | undefined {
    const at = notes.indexOf(this);
    return at === -1 ? undefined : (notes[at + 1] as Value | undefined);
  }

  set({ notes }: Unit, value: Value | undefined): void {
    const at = notes.indexOf(this);
    if (at !== -1) notes[at + 1] = value;
    else if (value !== undefined) notes.push(this, value);
  }

  delete(unit: Unit): void {
    this.set(unit, undefined);
  }
}
