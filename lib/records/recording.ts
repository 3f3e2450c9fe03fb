import { CallerFinder } from '../caller/caller-finder';
import { RequestReader } from '../context/request-reader';
import { Privacy } from '../privacy/privacy';
import { FailurePolicy } from './failure-policy';
import type { SharedOptions } from './recording-options';

/** The shared options, ready for use: what one logger or subscriber records of a call. */
export class Recording {
  readonly requests: RequestReader;
  /** Undefined with `caller: false`. */
  readonly callers: CallerFinder | undefined;
  readonly failures: FailurePolicy;
  readonly privacy: Privacy;
  readonly #options: SharedOptions;

  /** @param logger The recording of the logger that a subscriber stands beside and inherits from. */
  constructor(options: SharedOptions, logger?: Recording) {
    const inherited = logger ? logger.#options : {};
    const {
      context = inherited.context,
      customFields = inherited.customFields,
      ignoreNotFound = inherited.ignoreNotFound,
      ignoreError = inherited.ignoreError,
      caller = inherited.caller ?? true,
      redact = inherited.redact,
      parameters,
      maxSqlLength,
    } = options;
    this.#options = { context, customFields, ignoreNotFound, ignoreError, caller, redact };

    // What is inherited whole is shared, so that its work is done once and its faults reported once.
    const inherits = (...names: (keyof SharedOptions)[]): Recording | undefined =>
      names.every((name) => options[name] === undefined) ? logger : undefined;
    this.requests =
      inherits('context', 'customFields')?.requests ?? new RequestReader(context, customFields);
    this.failures =
      inherits('ignoreNotFound', 'ignoreError')?.failures ?? new FailurePolicy(this.#options);
    const { skip = [], include = [] } = typeof caller === 'object' ? caller : {};
    this.callers =
      inherits('caller')?.callers ??
      (caller === false ? undefined : new CallerFinder(skip, include));
    this.privacy = new Privacy({ parameters, redact, maxSqlLength });
  }
}
