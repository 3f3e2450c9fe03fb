import { currentAmbient } from '../context/ambient';
import { NO_VALUES, Unit } from '../context/unit';
import type { DetectorTools } from '../detectors/detector';
import type { StatementRecord } from '../records/database';
import type { FindingRecord } from '../records/finding';
import { CaptureSink } from '../setup/capture-feed';
import { anyCaller, type Capture } from './capture';

/** The captures that one flow of work runs in: a test's own code, or one request that it made. */
export class Flow extends CaptureSink {
  readonly callerFinders = [anyCaller];
  readonly captures: readonly Capture[];
  readonly #rest = new Unit(NO_VALUES);

  constructor(captures: readonly Capture[]) {
    super();
    this.captures = captures;
  }

  noteStart(statement: StatementRecord, tools: DetectorTools): void {
    for (const capture of this.captures) capture.noteStart(statement, tools, this.#rest);
  }

  noteEnd(statement: StatementRecord): void {
    for (const capture of this.captures) capture.noteEnd(statement);
  }

  noteFinding(finding: FindingRecord, tools: DetectorTools): void {
    for (const capture of this.captures) capture.noteFinding(finding, tools);
  }
}

/** The captures that the running code is in, the outermost first. */
export function currentCaptures(): readonly Capture[] {
  const { capture } = currentAmbient();
  return capture instanceof Flow ? capture.captures : [];
}
