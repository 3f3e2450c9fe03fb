import { applicationFrame, type Caller } from './frames';

/** Whether a part of the caller's path, its function's name or an expression matches. */
export function matchesCaller(caller: Caller, pattern: string | RegExp): boolean {
  if (typeof pattern === 'string') {
    return caller.location.includes(pattern) || caller.function === pattern;
  }
  // Unlike `test`, `search` keeps no position between calls.
  return [caller.file, caller.location, caller.function].some(
    (text) => text !== undefined && text.search(pattern) !== -1,
  );
}

/** Picks the application's frame from a stack, as the `caller` option asks. */
export class CallerFinder {
  readonly #skip: readonly (string | RegExp)[];

  constructor(skip: readonly (string | RegExp)[]) {
    this.#skip = skip;
  }

  get skips(): boolean {
    return this.#skip.length > 0;
  }

  find(sites: readonly NodeJS.CallSite[]): Caller | undefined {
    for (const site of sites) {
      const frame = applicationFrame(site);
      if (frame === undefined) continue;
      // An async frame awaits the call, but `return find()` in between leaves no frame at all.
      if (site.isAsync()) return undefined;
      if (!this.skips || !this.#passesOver(frame)) return frame;
    }
    return undefined;
  }

  #passesOver(frame: Caller): boolean {
    return this.#skip.some((pattern) => matchesCaller(frame, pattern));
  }
}
