// It puts the module in the build, for the augmentation below, and is left out of the output.
import type {} from 'expect';
import type { QueryMatchers } from './testing/matchers';

export { captureQueries, type CaptureOptions } from './testing/capture-queries';
export type { CapturedQueries, CapturedQuery } from './testing/captured-query';
export { matchers, type MatcherResult, type QueryMatchers } from './testing/matchers';

/* eslint-disable @typescript-eslint/no-namespace, @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars -- the declarations must mirror Jest's */
declare global {
  namespace jest {
    interface Matchers<R, T = {}> extends QueryMatchers<R> {}
  }
}

// For `@jest/globals`. In a declaration file, TypeScript passes over a module that is not installed.
declare module 'expect' {
  interface Matchers<R extends void | Promise<void>, T = unknown> extends QueryMatchers<R> {}
}
