import type { Scope } from '../../context/scope';
import { UnitNote, type Unit } from '../../context/unit';
import type { StatementRecord } from '../../records/database';
import type { FindingRecord } from '../../records/finding';
import type { Listener } from '../../records/listener';
import { ANY, COMPARED } from '../../records/traits';
import { roundMs } from '../../runtime/round-ms';
import type { DetectorTools } from '../detector';
import { LoopFindings } from '../shared/loop-findings';
import { hintOf } from './hint';
import type { Loop } from './loop';
import { needsFirstResult, Search } from './search';

function findingOf(loop: Loop): FindingRecord {
  const { series, statement, conditions } = loop;
  return {
    kind: 'nPlusOne',
    // A later turn can change what is true of the loop.
    get hint() {
      return hintOf(loop);
    },
    scope: statement.call.scope,
    statement,
    get fields() {
      return { count: series.count, dbTimeMs: roundMs(series.dbTimeMs) };
    },
    keyColumn: conditions.list[series.keyAt ?? -1]?.column?.name,
    // Only the time between identical reads tells a needless loop from a poll.
    get dependsOnTime() {
      return series.keyAt === undefined;
    },
    get size() {
      return series.count;
    },
  };
}

/** Finds the reads that one line of code runs too often in one unit of work. */
export class NPlusOneDetector implements Listener {
  readonly wants: number;
  readonly #tools: DetectorTools;
  readonly #threshold: number;
  readonly #searches = new UnitNote<Search>();
  readonly #findings: LoopFindings;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
    this.#threshold = tools.findings.thresholdsOf('nPlusOne')?.threshold ?? 5;
    // A read that is told late no longer has its result.
    this.wants = needsFirstResult(this.#threshold) ? ANY : COMPARED;
    this.#findings = new LoopFindings(tools);
  }

  statementStarted(statement: StatementRecord): void {
    this.#searchOf(statement.call.scope)?.noteStart(statement);
  }

  statementEnded(statement: StatementRecord): void {
    this.#searchOf(statement.call.scope)?.noteEnd(statement);
  }

  unitEnded(unit: Unit): void {
    // Sockets and timers hold on to a unit that has ended, and a search holds its statements.
    if (unit.state === 'ended') this.#searches.delete(unit);
    this.#findings.end(unit);
  }

  #searchOf(scope: Scope): Search | undefined {
    const unit = this.#findings.unitOf(scope);
    return unit && (this.#searches.get(unit) ?? this.#startSearch(unit));
  }

  #startSearch(unit: Unit): Search {
    const search = new Search(this.#threshold, this.#tools.callers, (loop) =>
      this.#findings.start(findingOf(loop), unit),
    );
    this.#searches.set(unit, search);
    return search;
  }
}
