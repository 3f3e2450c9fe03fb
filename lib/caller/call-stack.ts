import { Fault } from '../runtime/fault';
import type { CallerFinder } from './caller-finder';
import { frameOf, sitesOf, walkStack } from './frames';
import type { Caller, EntryFunction, Frame, RawStack } from './frames';

/** TypeORM's Repository, and then the application. */
const FIRST_DEPTH = 2;
/** Each frame costs every call of the method, so a deeper library pays for a second walk instead. */
const MAX_USUAL_DEPTH = 8;
const MAX_DEPTH = 50;

/** The frames at the start of a call, up to its caller. Unlike V8's, they keep no object alive. */
export class CallStack {
  readonly #frames: readonly Frame[];
  #finder: CallerFinder | undefined;
  #caller: Caller | undefined;

  constructor(frames: readonly Frame[]) {
    this.#frames = frames;
  }

  /** Itself, if its caller is the application's and no library's. */
  ifFromApplication(finder: CallerFinder): CallStack | undefined {
    return this.#frames.some((frame) => finder.stopsAt(frame)) ? this : undefined;
  }

  caller(finder: CallerFinder): Caller | undefined {
    if (this.#finder !== finder) this.#caller = finder.find(this.#frames);
    this.#finder = finder;
    return this.#caller;
  }
}

/** The frames up to the one at which the last of the finders stops; undefined if one needs more. */
function framesFor(
  finders: readonly CallerFinder[],
  sites: readonly NodeJS.CallSite[],
): Frame[] | undefined {
  const frames: Frame[] = [];
  for (const finder of finders) {
    for (let at = 0; ; at += 1) {
      const site = sites[at];
      if (site === undefined) return undefined;
      if (finder.stopsAt((frames[at] ??= frameOf(site)))) break;
    }
  }
  return frames;
}

/**
 * Takes the stacks of one method that the application calls. Each is read at once: when a statement
 * turns out slow, it is too late to go back for more frames.
 */
export class StackTaker {
  static readonly fault = new Fault('Finding the caller');
  readonly fn: EntryFunction;
  /** How many frames to take first. It decides what a call costs, and never who its caller is. */
  depth = FIRST_DEPTH;

  constructor(fn: EntryFunction) {
    this.fn = fn;
  }

  /** Must be called while `fn` is running. */
  takeStack(finders: readonly CallerFinder[]): CallStack | undefined {
    try {
      if (finders.length === 0) return undefined;
      return this.stackFrom(walkStack(this.fn, this.depth), 0, finders);
    } catch (error) {
      StackTaker.fault.report(error);
      return undefined;
    }
  }

  /** @param raw Just taken, with `ownFrames` of this package's and then `depth` others. */
  stackFrom(raw: RawStack, ownFrames: number, finders: readonly CallerFinder[]): CallStack {
    let sites = sitesOf(raw).slice(ownFrames);
    let frames = framesFor(finders, sites);
    if (frames === undefined && sites.length === this.depth) {
      sites = sitesOf(walkStack(this.fn, MAX_DEPTH));
      frames = framesFor(finders, sites);
      if (frames && frames.length <= MAX_USUAL_DEPTH) this.depth = frames.length;
    }
    return new CallStack(frames ?? sites.map(frameOf));
  }
}
