import type { CallerFinder } from '../caller/caller-finder';
import type { Capture } from '../context/ambient';
import type { Scope } from '../context/scope';
import type { DetectorTools } from '../detectors/detector';
import type { StatementRecord } from '../records/database';
import type { FindingRecord } from '../records/finding';
import type { Listener } from '../records/listener';
import { CAPTURED } from '../records/traits';

/** Takes the statements and findings of a running `captureQueries`. */
export abstract class CaptureSink implements Capture {
  abstract readonly callerFinders: readonly CallerFinder[];
  /** @param tools Those of the detectors of the statement's DataSource. */
  abstract noteStart(statement: StatementRecord, tools: DetectorTools): void;
  abstract noteEnd(statement: StatementRecord): void;
  abstract noteFinding(finding: FindingRecord, tools: DetectorTools): void;
}

function sinkOf(scope: Scope): CaptureSink | undefined {
  const { capture } = scope.ambient;
  return capture instanceof CaptureSink ? capture : undefined;
}

/** Hands the statements and findings of one DataSource to the `captureQueries` that they run in. */
export class CaptureFeed implements Listener {
  readonly wants = CAPTURED;
  readonly #tools: DetectorTools;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  statementStarted(statement: StatementRecord): void {
    sinkOf(statement.call.scope)?.noteStart(statement, this.#tools);
  }

  statementEnded(statement: StatementRecord): void {
    sinkOf(statement.call.scope)?.noteEnd(statement);
  }

  findingStarted(finding: FindingRecord): void {
    sinkOf(finding.scope)?.noteFinding(finding, this.#tools);
  }
}
