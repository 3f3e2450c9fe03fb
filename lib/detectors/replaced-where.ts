import type { ReplacedWhere } from '../records/builder';
import type { Listener } from '../records/listener';
import { reportFinding, type DetectorTools } from './detector';
import { isAlwaysTrue, stepFinding } from './shared/step-finding';

const HINT =
  'This where() threw away the conditions that the builder already had, so the query ran without ' +
  'them. Write `andWhere` in its place, or `andWhereInIds` or `andWhereExists`, and only rows that ' +
  'meet them all will match. If they were meant to go, do not add them.';

/** What code starts with so that it can go on with `orWhere`. */
const NEVER = /^\(*(?:false|0|\d=\d|1(?:!=|<>)1)\)*$/i;

/** Without its spaces, and the numbers that TypeORM gives to the values of an object. */
const plain = (condition: string): string => condition.replace(/\s|(?<=:orm_param_)\d+/g, '');

/** Finds a `where()` that was meant to add a condition. */
export class ReplacedWhereDetector implements Listener {
  readonly #tools: DetectorTools;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  whereReplaced(step: ReplacedWhere): void {
    // Code that writes a condition out again knows that the first is gone.
    const kept = step.kept.map(plain).join(' ');
    const isLost = (text: string): boolean =>
      !isAlwaysTrue(text) && !NEVER.test(text) && !kept.includes(text);
    if (step.dropped.map(plain).some(isLost))
      reportFinding(this.#tools, stepFinding('replacedWhere', step, HINT));
  }
}
