import type { CallerFinder } from '../caller/caller-finder';
import type { Witness } from '../context/ambient';
import type { DetectorTools } from '../detectors/detector';
import type { StatementRecord } from '../records/database';
import type { Listener } from '../records/outputs';

/** Takes the statements of a running `captureQueries`. */
export abstract class CaptureSink implements Witness {
  abstract readonly callerFinders: readonly CallerFinder[];
  /** @param tools Those of the detectors of the statement's DataSource. */
  abstract noteStart(statement: StatementRecord, tools: DetectorTools): void;
  abstract noteEnd(statement: StatementRecord): void;
}

function sinkOf({ call }: StatementRecord): CaptureSink | undefined {
  const { witness } = call.scope.ambient;
  return witness instanceof CaptureSink ? witness : undefined;
}

/** Hands the statements of one DataSource to the `captureQueries` that they run in. */
export class CaptureFeed implements Listener {
  readonly #tools: DetectorTools;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  statementStarted(statement: StatementRecord): void {
    sinkOf(statement)?.noteStart(statement, this.#tools);
  }

  statementEnded(statement: StatementRecord): void {
    sinkOf(statement)?.noteEnd(statement);
  }
}
