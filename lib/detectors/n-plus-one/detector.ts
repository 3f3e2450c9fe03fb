import type { Scope } from '../../context/scope';
import { UnitNote, type Unit } from '../../context/unit';
import type { StatementRecord } from '../../records/database';
import type { FindingRecord } from '../../records/finding';
import type { Listener } from '../../records/outputs';
import { roundMs } from '../../runtime/round-ms';
import type { DetectorTools } from '../detector';
import { Search, type Loop } from './search';

/** What separate requests leave running inside one long unit is no loop. */
function isLeftByAnother({ ownUnit }: Scope, unit: Unit): boolean {
  if (ownUnit?.state !== 'ended' || ownUnit.outer !== unit || unit.isDetected) return false;
  return ownUnit.get('requestId') !== unit.get('requestId');
}

function findingOf(loop: Loop, statement: StatementRecord): FindingRecord {
  return {
    kind: 'nPlusOne',
    message: 'n+1 queries',
    hint: loop.hint,
    scope: statement.call.scope,
    caller: loop.caller,
    statement,
    get fields() {
      return { count: loop.count, dbTimeMs: roundMs(loop.dbTimeMs) };
    },
    get size() {
      return loop.count;
    },
  };
}

/** Finds the reads that one line of code runs too often in one unit of work. */
export class NPlusOneDetector implements Listener {
  readonly needsUnit = true;
  readonly #tools: DetectorTools;
  readonly #searches = new UnitNote<Search>();
  /** They end with their unit, when the count is known. */
  readonly #open = new UnitNote<FindingRecord[]>();

  constructor(tools: DetectorTools) {
    this.#tools = tools;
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
    for (const finding of this.#open.get(unit)?.splice(0) ?? []) this.#tools.findingEnded(finding);
  }

  #searchOf(scope: Scope): Search | undefined {
    let unit = this.#tools.unitOf(scope);
    // A statement that outlasts its unit is a part of what goes on around that.
    if (unit?.state === 'ended') unit = unit.outer;
    if (unit === undefined || isLeftByAnother(scope, unit)) return undefined;
    return this.#searches.get(unit) ?? this.#startSearch(unit);
  }

  #startSearch(unit: Unit): Search {
    const { nPlusOne, callers } = this.#tools;
    const search = new Search(nPlusOne.threshold, callers, (loop, statement) =>
      this.#found(findingOf(loop, statement), unit),
    );
    this.#searches.set(unit, search);
    return search;
  }

  #found(finding: FindingRecord, unit: Unit): void {
    const tools = this.#tools;
    if (tools.nPlusOne.ignores(finding.statement, finding.caller, tools.privacy)) return;
    tools.findingStarted(finding);
    if (unit.state === 'open') this.#open.set(unit, [...(this.#open.get(unit) ?? []), finding]);
    else tools.findingEnded(finding);
  }
}
