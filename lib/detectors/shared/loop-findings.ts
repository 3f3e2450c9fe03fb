import type { Scope } from '../../context/scope';
import { UnitNote, type Unit } from '../../context/unit';
import type { FindingRecord } from '../../records/finding';
import { startFinding, type DetectorTools } from '../detector';

/** What separate requests leave running inside one long unit is no loop. */
function isLeftByAnother({ ownUnit }: Scope, unit: Unit): boolean {
  if (ownUnit?.state !== 'ended' || ownUnit.outer !== unit || unit.isDetected) return false;
  return ownUnit.get('requestId') !== unit.get('requestId');
}

/** The findings of a detector that counts calls. They end with their unit, when the count is known. */
export class LoopFindings {
  readonly #tools: DetectorTools;
  readonly #open = new UnitNote<FindingRecord[]>();

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  /** The unit in which a call can be a turn of a loop. */
  unitOf(scope: Scope): Unit | undefined {
    let unit = this.#tools.unitOf(scope);
    // A statement that outlasts its unit is a part of what goes on around that.
    if (unit?.state === 'ended') unit = unit.outer;
    return unit === undefined || isLeftByAnother(scope, unit) ? undefined : unit;
  }

  start(finding: FindingRecord, unit: Unit): void {
    if (!startFinding(this.#tools, finding)) return;
    if (unit.state === 'open') this.#open.set(unit, [...(this.#open.get(unit) ?? []), finding]);
    else this.#tools.findingEnded(finding);
  }

  end(unit: Unit): void {
    for (const finding of this.#open.get(unit)?.splice(0) ?? []) this.#tools.findingEnded(finding);
  }
}
