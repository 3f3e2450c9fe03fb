import { CallerFinder } from '../caller/caller-finder';
import type { Scope } from '../context/scope';
import type { Unit } from '../context/unit';
import { reportFinding, type DetectorTools } from '../detectors/detector';
import { createLoopDetectors, LOOP_KINDS } from '../detectors/detectors';
import { isCandidate } from '../detectors/n-plus-one/search';
import type { DatabaseRecord, StatementRecord } from '../records/database';
import { describeFinding, type FindingRecord } from '../records/finding';
import { Emitter } from '../records/outputs';
import { roundMs } from '../runtime/round-ms';
import { CapturePlans } from './capture-plans';
import type { CapturedQueries } from './captured-query';

/** Stands in where the DataSource has `caller: false`, since a failed matcher lists by caller. */
export const anyCaller = new CallerFinder([]);

/** A capture's own detectors on one DataSource, which leave the application's warnings as they are. */
interface Detectors {
  readonly tools: DetectorTools;
  readonly emitter: Emitter;
}

/** The statements of one `captureQueries`. */
export class Capture {
  readonly #threshold: number | undefined;
  readonly #statements = new Map<StatementRecord, Detectors>();
  readonly #detectors = new Map<DatabaseRecord, Detectors>();
  readonly #units = new Map<Scope, Unit>();
  readonly #findings = new Map<FindingRecord, DetectorTools>();
  #plans: CapturePlans | undefined;
  #isOpen = true;

  constructor(threshold: number | undefined, explains = false) {
    this.#threshold = threshold;
    this.#plans = explains ? new CapturePlans() : undefined;
  }

  /** @param rest Stands for the unit of work where there is none. */
  noteStart(statement: StatementRecord, tools: DetectorTools, rest: Unit): void {
    if (!this.#isOpen) return;
    const { database, call } = statement;
    const detectors = this.#detectors.get(database) ?? this.#newDetectors(tools);
    this.#detectors.set(database, detectors);
    this.#statements.set(statement, detectors);
    this.#units.set(call.scope, call.scope.unit ?? rest);
    detectors.emitter.emit('statementStarted', statement);
    this.#plans?.noteStart(statement);
  }

  noteEnd(statement: StatementRecord): void {
    this.#statements.get(statement)?.emitter.emit('statementEnded', statement);
    if (this.#statements.has(statement)) this.#plans?.noteEnd(statement);
  }

  /** Takes a finding of the DataSource's own detectors. */
  noteFinding(finding: FindingRecord, tools: DetectorTools): void {
    if (this.#plans && finding.kind === 'missingIndex') return;
    if (this.#isOpen && !LOOP_KINDS.includes(finding.kind)) this.#findings.set(finding, tools);
  }

  /** Takes no more statements, and waits for the plans of those that it has. */
  async explain(): Promise<void> {
    this.#isOpen = false;
    for (const finding of (await this.#plans?.explain()) ?? []) {
      const detectors = finding.statement && this.#statements.get(finding.statement);
      if (detectors) reportFinding(detectors.tools, finding);
    }
  }

  /** Gives the statements in the order in which they started, and takes no more. */
  close(): CapturedQueries {
    const queries = [...this.#statements].map(([statement, { tools }]) => {
      const { kind, table, fingerprint } = statement.reading;
      const caller = statement.call.scope.caller(tools.callers)?.location;
      return {
        sql: tools.privacy.sql(statement),
        kind,
        table,
        fingerprint,
        rows: statement.rows,
        caller,
        durationMs: statement.isEnded ? roundMs(statement.durationMs) : undefined,
        failed: statement.failure !== undefined,
        nPlusOneHint: isCandidate(statement) ? this.#loopOf(statement, tools)?.hint : undefined,
        ...(this.#plans && { plan: this.#plans.planOf(statement) }),
      };
    });
    const findings = [...this.#findings].map(([finding, tools]) =>
      describeFinding(finding, tools, finding.scope.caller(tools.callers ?? anyCaller)),
    );
    this.#isOpen = false;
    this.#plans = undefined;
    for (const each of [this.#statements, this.#detectors, this.#units, this.#findings])
      each.clear();
    // Not enumerable, so that the result equals a plain array.
    return Object.defineProperty(queries, 'findings', { value: findings }) as CapturedQueries;
  }

  #loopOf(read: StatementRecord, { callers }: DetectorTools): FindingRecord | undefined {
    return [...this.#findings.keys()].find(
      ({ kind, statement, scope }) =>
        kind === 'nPlusOne' &&
        statement?.reading.fingerprint === read.reading.fingerprint &&
        statement.database === read.database &&
        scope.caller(callers)?.location === read.call.scope.caller(callers)?.location &&
        this.#units.get(scope) === this.#units.get(read.call.scope),
    );
  }

  #newDetectors(given: DetectorTools): Detectors {
    const tools: DetectorTools = {
      ...given,
      callers: given.callers ?? anyCaller,
      findings: given.findings.forCapture(this.#threshold),
      unitOf: (scope) => this.#units.get(scope),
      findingStarted: (finding) => this.#findings.set(finding, tools),
      findingEnded() {},
    };
    return { tools, emitter: new Emitter(createLoopDetectors(tools)) };
  }
}
