import type { StatementRecord } from '../records/database';
import { currentAmbient } from '../context/ambient';
import type { CaptureFeed, CaptureSink } from '../setup/capture-feed';
import { anyCaller, type Capture } from './capture';

/** The captures that one flow of work runs in: a test's own code, or one request that it made. */
export class Flow implements CaptureSink {
  readonly callerFinders = [anyCaller];
  readonly captures: readonly Capture[];

  constructor(captures: readonly Capture[]) {
    this.captures = captures;
  }

  noteStart(statement: StatementRecord, feed: CaptureFeed): void {
    for (const capture of this.captures) capture.noteStart(statement, feed, this);
  }

  noteEnd(statement: StatementRecord): void {
    for (const capture of this.captures) capture.noteEnd(statement);
  }
}

/** The captures that the running code is in, the outermost first. */
export function currentCaptures(): readonly Capture[] {
  const flow = currentAmbient()?.capture;
  return flow instanceof Flow ? flow.captures : [];
}
