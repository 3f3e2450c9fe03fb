import { CONTEXT_STORE, type ContextStore } from '../context/context-store';
import type { CustomField } from '../context/request-reader';
import {
  BOOLEAN,
  either,
  FUNCTION,
  integerFrom,
  isRecord,
  listOf,
  objectOf,
  oneOf,
  PATTERNS,
  type Rules,
} from '../runtime/check-options';

/** The options that `TracingLogger`, `SpanSubscriber.with` and `instrument` all take. */
export interface SharedOptions {
  /** Where the application keeps its request's values. Read after the package's own store. */
  readonly context?: ContextStore;
  /** Fields for every line and span: constant objects, and functions of the request's context. */
  readonly customFields?: readonly CustomField[];
  /** Whether an `EntityNotFoundError` is no failure in telemetry. It is still thrown. Default `false`. */
  readonly ignoreNotFound?: boolean;
  /** Returns `true` for an expected error, which is then no failure in telemetry. It is still thrown. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- users read their driver's fields
  readonly ignoreError?: (error: any) => boolean;
  /** Whose values are recorded: no statement's (the default), those of reads, or all. */
  readonly parameters?: 'none' | 'select' | 'all';
  /** Columns whose values stay hidden even then, as well as `password`, `token` and the like. */
  readonly redact?: readonly (string | RegExp)[];
  /**
   * Whether to record the application's file, line and function. Default `true`. `skip` passes over
   * the application's own wrappers, by a part of their file's path or by their function's name.
   */
  readonly caller?:
    | boolean
    | {
        /** The application's own wrappers, such as a base repository. */
        readonly skip?: readonly (string | RegExp)[];
        /** Packages that count as the application, such as `'@vendure/core'`. */
        readonly include?: readonly string[];
      };
  /** Longer SQL is shortened. Default `4096`. */
  readonly maxSqlLength?: number;
}

const PACKAGE_NAMES = listOf(
  "a list of package names, such as '@vendure/core'",
  (entry) => typeof entry === 'string' && /^(?:@[\w.~-]+\/)?\w[\w.~-]*$/.test(entry),
);

export const SHARED_RULES: Rules<SharedOptions> = {
  context: CONTEXT_STORE,
  customFields: listOf(
    'a list of functions and objects',
    (entry) => FUNCTION.test(entry) || isRecord(entry),
  ),
  ignoreNotFound: BOOLEAN,
  ignoreError: FUNCTION,
  parameters: oneOf('none', 'select', 'all'),
  redact: PATTERNS,
  caller: either(BOOLEAN, objectOf({ skip: PATTERNS, include: PACKAGE_NAMES })),
  maxSqlLength: integerFrom(1),
};
