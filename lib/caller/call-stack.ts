import { Fault } from '../runtime/fault';
import type { CallerFinder } from './caller-finder';
import { sitesOf, walkStack, type Caller, type EntryFunction, type RawStack } from './frames';

/** TypeORM's Repository, and then the application. */
const FIRST_DEPTH = 2;
const WRAPPER_DEPTH = 6;
const MAX_DEPTH = 20;
const CHECKS_WHILE_LEARNING = 100;

const skips = (finder: CallerFinder): boolean => finder.skips;

/** The stack at the start of a call. Reading it costs half as much again as taking it, so that waits. */
export class CallStack {
  readonly #entry: EntryPoint;
  readonly #ownFrames: number;
  readonly #depth: number;
  #raw: RawStack | undefined;
  #sites: readonly NodeJS.CallSite[] = [];
  #finder: CallerFinder | undefined;
  #caller: Caller | undefined;

  /** @param raw It has `ownFrames` of this package's, and then up to `depth` others. */
  constructor(entry: EntryPoint, raw: RawStack, ownFrames: number, depth: number) {
    this.#entry = entry;
    this.#ownFrames = ownFrames;
    this.#depth = depth;
    this.#raw = raw;
  }

  /** Whether the caller might be further down than the frames that were taken. */
  isTooShortFor(finder: CallerFinder): boolean {
    return this.#find(finder) === undefined && this.#sites.length >= this.#depth;
  }

  /** How many frames it takes to reach the caller; 0 if there is none. */
  depthFor(finder: CallerFinder): number {
    if (this.#find(finder) === undefined) return 0;
    return this.#sites.findIndex((site) => finder.find([site]) !== undefined) + 1;
  }

  caller(finder: CallerFinder): Caller | undefined {
    try {
      this.#entry.noteRead(this.isTooShortFor(finder));
      return this.#caller;
    } catch (error) {
      EntryPoint.fault.report(error);
      return undefined;
    }
  }

  #find(finder: CallerFinder): Caller | undefined {
    if (this.#finder === finder) return this.#caller;
    if (this.#raw) this.#sites = sitesOf(this.#raw).slice(this.#ownFrames);
    this.#raw = undefined;
    this.#caller = finder.find(this.#sites);
    this.#finder = finder;
    return this.#caller;
  }
}

/**
 * A method that the application calls. It learns how few frames reach the application: while its
 * stacks are being read anyway, and during its first calls, it checks each and retakes a short one.
 */
export class EntryPoint {
  static readonly fault = new Fault('Finding the caller');
  readonly fn: EntryFunction;
  readonly #uncheckedDepth: number;
  #depth = FIRST_DEPTH;
  #checksLeft = CHECKS_WHILE_LEARNING;

  /** @param uncheckedDepth The longest way through TypeORM to `fn`, the application's frame included. */
  constructor(fn: EntryFunction, uncheckedDepth = FIRST_DEPTH) {
    this.fn = fn;
    this.#uncheckedDepth = uncheckedDepth;
  }

  /** A stack that is not checked cannot be retaken, so it has to allow for ways not seen yet. */
  depthFor(finders: readonly CallerFinder[]): number {
    if (this.#checksLeft > 0) return this.#depth;
    const wrappers = finders.some(skips) ? WRAPPER_DEPTH : 0;
    return Math.max(this.#depth, this.#uncheckedDepth + wrappers);
  }

  /** Must be called while `fn` is running. */
  takeStack(finders: readonly CallerFinder[]): CallStack | undefined {
    try {
      if (finders.length === 0) return undefined;
      const depth = this.depthFor(finders);
      return this.stackFrom(walkStack(this.fn, depth), 0, depth, finders);
    } catch (error) {
      EntryPoint.fault.report(error);
      return undefined;
    }
  }

  /** @param raw Just taken, with `ownFrames` and then `depth` frames. */
  stackFrom(
    raw: RawStack,
    ownFrames: number,
    depth: number,
    finders: readonly CallerFinder[],
  ): CallStack {
    const stack = new CallStack(this, raw, ownFrames, depth);
    if (this.#checksLeft === 0) return stack;
    this.#checksLeft -= 1;
    for (const finder of finders) if (stack.isTooShortFor(finder)) return this.#retake(finders);
    return stack;
  }

  #retake(finders: readonly CallerFinder[]): CallStack {
    const deep = new CallStack(this, walkStack(this.fn, MAX_DEPTH), 0, MAX_DEPTH);
    this.#depth = Math.max(this.#depth, ...finders.map((finder) => deep.depthFor(finder)));
    return deep;
  }

  noteRead(wasTooShort: boolean): void {
    this.#checksLeft = Math.max(this.#checksLeft, wasTooShort ? CHECKS_WHILE_LEARNING : 1);
  }
}
