import type { CallerFinder } from '../caller/caller-finder';
import type { Listener } from '../records/outputs';
import type { StatementRecord } from '../records/database';
import type { TracingLoggerOptions } from './logger-options';
import type { Recording } from '../records/recording';
import { NPlusOnePolicy } from '../detectors/n-plus-one/policy';

/** Takes the statements of a running `captureQueries`. */
export interface CaptureSink {
  /** For a DataSource that records no callers of its own accord. */
  readonly callerFinders: readonly CallerFinder[];
  noteStart(statement: StatementRecord, feed: CaptureFeed): void;
  noteEnd(statement: StatementRecord): void;
}

declare module '../context/ambient' {
  interface Ambient {
    readonly capture?: CaptureSink;
  }
}

/** Hands the statements of one DataSource to the `captureQueries` that they run in. */
export class CaptureFeed implements Listener {
  readonly isForRequests = true;
  readonly recording: Recording;
  readonly policy: NPlusOnePolicy;

  constructor(recording: Recording, nPlusOne: TracingLoggerOptions['nPlusOne']) {
    this.recording = recording;
    this.policy = new NPlusOnePolicy(nPlusOne);
  }

  statementStarted(statement: StatementRecord): void {
    statement.call.origin.ambient?.capture?.noteStart(statement, this);
  }

  statementEnded(statement: StatementRecord): void {
    statement.call.origin.ambient?.capture?.noteEnd(statement);
  }
}
