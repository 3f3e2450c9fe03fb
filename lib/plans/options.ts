import { BOOLEAN, either, integerFrom, MILLISECONDS, objectOf } from '../runtime/check-options';

/** When statements are explained. A slow one is, and so is one whose runs add up. */
export interface ExplainOptions {
  /** The time that the runs of one fingerprint must add up to. `0` means at once. Default `1000`. */
  readonly afterMs?: number;
  /** One fingerprint is explained once in this time. Default `3600000`. */
  readonly repeatAfterMs?: number;
  /** For the whole DataSource. Default `10`. */
  readonly maxPerMinute?: number;
  /** For one plan and its advice. Default `1000`. */
  readonly timeoutMs?: number;
}

export const EXPLAIN = either(
  BOOLEAN,
  objectOf({
    afterMs: MILLISECONDS,
    repeatAfterMs: MILLISECONDS,
    maxPerMinute: integerFrom(1),
    timeoutMs: integerFrom(1),
  }),
);

/** The longest limit that PostgreSQL takes. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export function withDefaults(options: ExplainOptions | true): Required<ExplainOptions> {
  const given = options === true ? {} : options;
  const { afterMs = 1000, repeatAfterMs = 3_600_000, maxPerMinute = 10, timeoutMs = 1000 } = given;
  return { afterMs, repeatAfterMs, maxPerMinute, timeoutMs: Math.min(timeoutMs, MAX_TIMEOUT_MS) };
}
