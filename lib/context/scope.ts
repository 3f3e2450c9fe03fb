import { context, ROOT_CONTEXT, trace, type Context } from '@opentelemetry/api';
import type { CallStack } from '../caller/call-stack';
import type { CallerFinder } from '../caller/caller-finder';
import type { Caller } from '../caller/frames';
import { currentAmbient, type Ambient } from './ambient';
import { spanUnit, storeUnit } from './endless-units';
import { RequestSnapshot, type RequestReader } from './request-reader';
import type { Unit, UnitValues } from './unit';

let isDetecting = false;

/** While requests are not detected, no span is a unit, nor what a kept-alive socket has left. */
export function setDetecting(isOn: boolean): void {
  isDetecting = isOn;
}

let runningTest: (() => Unit | undefined) | undefined;

/** Under `register`, a call that is part of no other unit is part of the test that makes it. */
export function setRunningTest(find: () => Unit | undefined): void {
  runningTest = find;
}

/** The unit whose values the running code has. It may have ended. */
export function runningUnit(
  { unit }: Ambient = currentAmbient(),
  traceContext: Context = context.active(),
): Unit | undefined {
  if (unit && !unit.isDetected) return unit;
  if (!isDetecting) return undefined;
  if (unit?.state === 'open') return unit;
  return spanUnit(traceContext, unit === undefined) ?? unit;
}

/**
 * Whose a call is: its unit of work, request, log level, trace and line of code. It is taken once,
 * when the call starts, since TypeORM's later callbacks can come in another request's context.
 */
export class Scope {
  readonly traceContext: Context = context.active();
  readonly ambient: Ambient = currentAmbient();
  /** The unit that gives it its values and its id, also after that unit has ended. */
  readonly ownUnit: Unit | undefined;
  /** The units that it counts for, the innermost first. */
  readonly units: readonly Unit[];
  /** The unit of work that the call is a part of. */
  readonly unit: Unit | undefined;
  readonly #values: UnitValues | undefined;
  readonly #stack: CallStack | undefined;
  #requests: RequestSnapshot[] | undefined;

  /**
   * @param storeReaders The readers of the application's stores, which have to be read at once.
   * @param unit Takes the place of the running one, for what is said of a unit as a whole.
   */
  constructor(storeReaders: readonly RequestReader[], stack?: CallStack, unit?: Unit) {
    const own = unit ?? runningUnit(this.ambient, this.traceContext);
    this.ownUnit = own;
    this.#values = own?.values;
    this.#stack = stack;
    if (this.traceContext !== ROOT_CONTEXT) own?.request?.noteCall?.(this.traceContext);
    for (const reader of storeReaders) this.request(reader);
    this.units = this.#findUnits(own);
    const test = own === undefined && this.units.length === 0 ? runningTest?.() : undefined;
    if (test) [this.ownUnit, this.units] = [test, [test]];
    this.unit = this.units[0];
  }

  /** The request or job that its lines belong to. It may have ended. */
  get wholeUnit(): Unit | undefined {
    return (this.ownUnit ?? this.unit)?.whole;
  }

  request(reader: RequestReader): RequestSnapshot {
    this.#requests ??= [];
    for (const known of this.#requests) if (known.reader === reader) return known;
    const entry = reader.entry(this.ambient.detachedAt);
    const request = new RequestSnapshot(reader, this.ownUnit, this.#values, entry);
    this.#requests.push(request);
    return request;
  }

  caller(finder: CallerFinder | undefined): Caller | undefined {
    return finder && this.#stack?.caller(finder);
  }

  /** Whether nothing tells the two apart: not their span, their unit of work or a store. */
  isSameRequest(other: Scope): boolean {
    return (
      trace.getSpan(this.traceContext) === trace.getSpan(other.traceContext) &&
      this.ownUnit === other.ownUnit &&
      (this.#requests ?? []).every((mine) => {
        const theirs = other.request(mine.reader);
        return mine.storeOwner === theirs.storeOwner && mine.requestId === theirs.requestId;
      })
    );
  }

  #findUnits(own: Unit | undefined): readonly Unit[] {
    const units: Unit[] = [];
    // A timer or a consumer that a unit started keeps its context for ever, but is no part of it.
    for (let unit = own?.state === 'ended' ? own.outer : own; unit; unit = unit.outer)
      units.push(unit);
    const stored = this.#requests?.[0];
    const inStore = units.length === 0 && stored && storeUnit(stored);
    return inStore ? [inStore] : units;
  }
}
