import { CallerFinder } from '../caller/caller-finder';
import type { Scope } from '../context/scope';
import type { Unit } from '../context/unit';
import type { DetectorTools } from '../detectors/detector';
import { createDetectors } from '../detectors/detectors';
import { isCandidate } from '../detectors/n-plus-one/search';
import type { DatabaseRecord, StatementRecord } from '../records/database';
import type { FindingRecord } from '../records/finding';
import { tellers, type Tellers } from '../records/outputs';
import { roundMs } from '../runtime/round-ms';
import type { CapturedQuery } from './captured-query';

/** Stands in where the DataSource has `caller: false`, since a failed matcher lists by caller. */
export const anyCaller = new CallerFinder([]);

/** A capture's own detectors on one DataSource, which leave the application's warnings as they are. */
interface Detectors {
  readonly tools: DetectorTools;
  readonly tell: Tellers;
}

/** The statements of one `captureQueries`. */
export class Capture {
  readonly #threshold: number | undefined;
  readonly #statements = new Map<StatementRecord, Detectors>();
  readonly #detectors = new Map<DatabaseRecord, Detectors>();
  readonly #units = new Map<Scope, Unit>();
  #findings: FindingRecord[] = [];
  #isOpen = true;

  constructor(threshold: number | undefined) {
    this.#threshold = threshold;
  }

  /** @param rest Stands for the unit of work where there is none. */
  noteStart(statement: StatementRecord, tools: DetectorTools, rest: Unit): void {
    if (!this.#isOpen) return;
    const { database, call } = statement;
    const detectors = this.#detectors.get(database) ?? this.#newDetectors(tools);
    this.#detectors.set(database, detectors);
    this.#statements.set(statement, detectors);
    this.#units.set(call.scope, call.scope.unit ?? rest);
    detectors.tell.statementStarted(statement);
  }

  noteEnd(statement: StatementRecord): void {
    this.#statements.get(statement)?.tell.statementEnded(statement);
  }

  /** Gives the statements in the order in which they started, and takes no more. */
  close(): CapturedQuery[] {
    const queries = [...this.#statements].map(([statement, { tools }]) => {
      const { kind, table, fingerprint } = statement.reading;
      const caller = statement.call.scope.caller(tools.callers)?.location;
      return {
        sql: tools.privacy.sql(statement),
        kind,
        table,
        fingerprint,
        rows: statement.rowsReturned ?? statement.rowsAffected,
        caller,
        durationMs: statement.isEnded ? roundMs(statement.durationMs) : undefined,
        failed: statement.failure !== undefined,
        nPlusOneHint: isCandidate(statement) ? this.#loopOf(statement, caller)?.hint : undefined,
      };
    });
    this.#isOpen = false;
    this.#findings = [];
    for (const each of [this.#statements, this.#detectors, this.#units]) each.clear();
    return queries;
  }

  #loopOf(read: StatementRecord, location: string | undefined): FindingRecord | undefined {
    return this.#findings.find(
      ({ statement, caller, scope }) =>
        statement.reading.fingerprint === read.reading.fingerprint &&
        statement.database === read.database &&
        caller?.location === location &&
        this.#units.get(scope) === this.#units.get(read.call.scope),
    );
  }

  #newDetectors(given: DetectorTools): Detectors {
    const tools: DetectorTools = {
      ...given,
      callers: given.callers ?? anyCaller,
      nPlusOne: given.nPlusOne.forCapture(this.#threshold),
      unitOf: (scope) => this.#units.get(scope),
      findingStarted: (finding) => this.#findings.push(finding),
      findingEnded() {},
    };
    return { tools, tell: tellers(createDetectors(tools)) };
  }
}
