import { Attachment } from '../setup/attachment';
import { runWithAmbient } from '../context/ambient';
import {
  BOOLEAN,
  checkArgument,
  checkOptions,
  FUNCTION,
  integerFrom,
} from '../runtime/check-options';
import { Capture } from './capture';
import type { CapturedQueries } from './captured-query';
import { currentCaptures, Flow } from './flow';
import { followLocalRequests } from './local-requests';

/** The options of `captureQueries(fn, options)`. */
export interface CaptureOptions {
  /** How many reads make N+1 queries, for tests with few rows. Default: the logger's, else `5`. */
  readonly nPlusOneThreshold?: number;
  /** Whether to wait for each statement's plan, and to look for missing indexes. Default `false`. */
  readonly explain?: boolean;
}

const NOTHING_TO_CAPTURE =
  'captureQueries: no instrumented DataSource is in use, so no statement could be seen. ' +
  'Give the DataSource a TracingLogger or a SpanSubscriber, which attach at its first statement, ' +
  'or call instrument(dataSource), and initialise it.';

/**
 * Resolves to the statements that `fn` ran, in the order in which they started. It includes those
 * of the requests that `fn` makes to a server in the same process, and none of a concurrent test.
 * It rejects if `fn` throws, or if no instrumented DataSource could have fed it.
 *
 * @example
 * const queries = await captureQueries(() => request(app).get('/users'));
 * expect(queries).toHaveAtMostQueries(2);
 */
export async function captureQueries(
  fn: () => unknown,
  options: CaptureOptions = {},
): Promise<CapturedQueries> {
  checkArgument('captureQueries', 'fn', fn, FUNCTION);
  checkOptions('captureQueries', options, { nPlusOneThreshold: integerFrom(2), explain: BOOLEAN });
  const wasFed = Attachment.isAnyInUse();
  const capture = new Capture(options.nPlusOneThreshold, options.explain);
  const stopFollowing = followLocalRequests();
  let queries: CapturedQueries;
  try {
    // Awaited inside, because supertest sends its request only when `then` is called.
    await runWithAmbient({ capture: new Flow([...currentCaptures(), capture]) }, async () => {
      await fn();
    });
    if (options.explain) await capture.explain();
  } finally {
    stopFollowing();
    queries = capture.close();
  }
  if (queries.length === 0 && !wasFed && !Attachment.isAnyInUse()) {
    throw new Error(NOTHING_TO_CAPTURE);
  }
  return queries;
}
