import type { Caller, Frame } from './frames';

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

/** Picks the caller from a stack, as the `caller` option asks. */
export class CallerFinder {
  readonly #skip: readonly (string | RegExp)[];
  readonly #include: readonly string[];

  constructor(skip: readonly (string | RegExp)[], include: readonly string[] = []) {
    this.#skip = [...skip];
    this.#include = [...include];
  }

  /** Whether the frames beyond this one make no difference. */
  stopsAt(frame: Frame): boolean {
    const counts =
      frame.owner === 'library'
        ? this.#include.includes(frame.packageName)
        : frame.owner === 'application';
    return counts && !this.#passesOver(frame.caller);
  }

  /** The application's nearest frame, or else that of the library which made the call. */
  find(frames: readonly Frame[]): Caller | undefined {
    return (frames.find((frame) => this.stopsAt(frame)) ?? this.#callingLibrary(frames))?.caller;
  }

  /** A library beyond code of the application's, such as its web server, did not make the call. */
  #callingLibrary(frames: readonly Frame[]): Frame | undefined {
    const nearest = frames.find((frame) =>
      frame.owner === 'library' ? !this.#passesOver(frame.caller) : frame.owner !== 'plumbing',
    );
    return nearest?.owner === 'library' ? nearest : undefined;
  }

  #passesOver(caller: Caller | undefined): boolean {
    return caller !== undefined && this.#skip.some((pattern) => matchesCaller(caller, pattern));
  }
}
