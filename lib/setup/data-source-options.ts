import { DETECTOR_RULES, type DetectorOptions } from '../detectors/shared/options';
import { EXPLAIN, type ExplainOptions } from '../plans/options';
import { BOOLEAN, type Rules } from '../runtime/check-options';

/** The options that hold for a whole DataSource. Its logger or its subscriber can give them. */
export interface DataSourceWideOptions extends DetectorOptions {
  /**
   * Whether each HTTP request that the process serves, and each active `SERVER` or `CONSUMER` span,
   * is a unit of work with no middleware. It is on for all DataSources while any has it on. Default `true`.
   */
  readonly detectRequests?: boolean;
  /** Whether to get the plans of slow and costly statements, and name missing indexes. Default `false`. */
  readonly explain?: ExplainOptions | boolean;
}

export const DATA_SOURCE_RULES: Rules<DataSourceWideOptions> = {
  detectRequests: BOOLEAN,
  ...DETECTOR_RULES,
  explain: EXPLAIN,
};

/** A run of tests is over before its queries add up to much. */
const EVERY_QUERY: ExplainOptions = { afterMs: 0, maxPerMinute: 600 };

/** The subscriber's options, and the logger's for those that it leaves out. */
export function dataSourceOptions(
  logger: DataSourceWideOptions = {},
  subscriber: DataSourceWideOptions = {},
): DataSourceWideOptions {
  const names = Object.keys(DATA_SOURCE_RULES) as (keyof DataSourceWideOptions)[];
  const options: DataSourceWideOptions = Object.fromEntries(
    names.map((name) => [name, subscriber[name] ?? logger[name]]),
  );
  // `run --explain` sets it. An application that says `false` has its reasons.
  const isAsked = process.env.TYPEORM_TRACING_EXPLAIN === '1';
  return isAsked ? { ...options, explain: options.explain ?? EVERY_QUERY } : options;
}
