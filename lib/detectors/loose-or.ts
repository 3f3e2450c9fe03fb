import type { BareOr } from '../records/builder';
import type { Listener } from '../records/listener';
import { reportFinding, type DetectorTools } from './detector';
import { isAlwaysTrue, stepFinding } from './shared/step-finding';

const HINT =
  'This condition has an OR without brackets, and AND binds tighter, so a row can match one side ' +
  "of the OR and escape the other conditions. Put its text in brackets: `'(' + condition + ')'`. " +
  'Such rows then no longer match.';

/** Finds an `OR` that cuts the conditions around it in two. */
export class LooseOrDetector implements Listener {
  readonly #tools: DetectorTools;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  bareOrRan(step: BareOr): void {
    if (step.joined.every(isAlwaysTrue)) return;
    reportFinding(this.#tools, stepFinding('looseOr', step, HINT));
  }
}
