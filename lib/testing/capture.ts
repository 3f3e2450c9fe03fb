import { CallerFinder } from '../caller/caller-finder';
import type { DatabaseRecord, StatementRecord } from '../records/database';
import type { CaptureFeed } from '../setup/capture-feed';
import { Detector, isCandidate, keyOf } from '../detectors/n-plus-one/detector';
import { scopeOf } from '../insights/scope';
import { roundMs } from '../runtime/round-ms';
import type { CapturedQuery } from './captured-query';

/** The search for N+1 queries in one request, on one DataSource. */
interface Search {
  readonly detector: Detector;
  /** By the key of each finding. */
  readonly hints: ReadonlyMap<string, string>;
}

/** Stands in where the DataSource has `caller: false`, since a failed matcher lists by caller. */
export const anyCaller = new CallerFinder([]);

/** The statements of one `captureQueries`. */
export class Capture {
  readonly #threshold: number | undefined;
  readonly #statements = new Map<StatementRecord, { feed: CaptureFeed; search: Search }>();
  readonly #searches = new Map<object, Map<DatabaseRecord, Search>>();
  #isOpen = true;

  constructor(threshold: number | undefined) {
    this.#threshold = threshold;
  }

  /** @param request Stands for the request where there is no unit of work. */
  noteStart(statement: StatementRecord, feed: CaptureFeed, request: object): void {
    if (!this.#isOpen) return;
    const scope = scopeOf(statement.call.origin, feed.recording.requests) ?? request;
    const searches = this.#searches.get(scope) ?? new Map<DatabaseRecord, Search>();
    const search = searches.get(statement.database) ?? this.#newSearch(feed);
    this.#searches.set(scope, searches.set(statement.database, search));
    this.#statements.set(statement, { feed, search });
    search.detector.noteStart(statement);
  }

  noteEnd(statement: StatementRecord): void {
    this.#statements.get(statement)?.search.detector.noteEnd(statement);
  }

  /** Gives the statements in the order in which they started, and takes no more. */
  close(): CapturedQuery[] {
    const queries = [...this.#statements].map(([statement, { feed, search }]) => {
      const { kind, table, fingerprint } = statement.reading;
      const caller = statement.call.origin.caller(feed.recording.callers ?? anyCaller);
      return {
        sql: feed.recording.privacy.sql(statement),
        kind,
        table,
        fingerprint,
        rows: statement.rowsReturned ?? statement.rowsAffected,
        caller: caller?.location,
        durationMs: statement.isEnded ? roundMs(statement.durationMs) : undefined,
        failed: statement.failure !== undefined,
        nPlusOneHint: isCandidate(statement)
          ? search.hints.get(keyOf(fingerprint, caller))
          : undefined,
      };
    });
    this.#isOpen = false;
    this.#statements.clear();
    this.#searches.clear();
    return queries;
  }

  #newSearch({ recording, policy }: CaptureFeed): Search {
    const hints = new Map<string, string>();
    const detector = new Detector(
      this.#threshold ?? policy.threshold,
      recording.callers ?? anyCaller,
      ({ key, caller, hint }, statement) => {
        if (policy.admit(statement, caller, recording.privacy)) hints.set(key, hint);
      },
    );
    return { detector, hints };
  }
}
