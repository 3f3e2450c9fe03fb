import { findingKey, type Finding } from '../digest/digest';
import { findingOn } from '../digest/findings';
import { amountIn } from '../digest/reading/fields';
import type { Line } from '../digest/reading/line';
import type { Request } from '../digest/request';
import { roundMs } from '../runtime/round-ms';

const MAX_LOOPS = 1000;

interface Loop {
  readonly finding: Finding;
  /** The fewest runs for which it was logged. */
  readonly count: number;
}

const keyOf = ({ fingerprint, caller }: Line): string => `${fingerprint} ${caller}`;

/**
 * The N+1s that have been logged. The logger holds back a repeat for a minute, and a request without
 * the warning would look fixed. So one that runs the same loop at least as often is marked too.
 */
export class KnownLoops {
  readonly #loops = new Map<string, Loop>();

  add(line: Line): void {
    const finding = findingOn(line);
    const key = keyOf(line);
    const count = amountIn(line.fields.count);
    if (finding.kind !== 'nPlusOne' || count === undefined) return;
    const known = this.#loops.get(key);
    if (known ? count < known.count : this.#loops.size < MAX_LOOPS)
      this.#loops.set(key, { finding, count });
  }

  /** Those that were logged for the request, and those that were held back. */
  findingsOf({ lines }: Request): Finding[] {
    const findings = lines.filter(({ type }) => type === 'finding').map(findingOn);
    const runsOfLoops = new Map<Loop, Line[]>();
    for (const line of this.#loops.size > 0 ? lines : []) {
      const loop = line.type === 'statement' && this.#loops.get(keyOf(line));
      if (loop && !runsOfLoops.get(loop)?.push(line)) runsOfLoops.set(loop, [line]);
    }
    for (const [{ finding, count }, runs] of runsOfLoops) {
      if (runs.length < count || findings.some((each) => findingKey(each) === findingKey(finding)))
        continue;
      const costMs = roundMs(runs.reduce((sum, { durationMs = 0 }) => sum + durationMs, 0));
      findings.push({ ...finding, costMs, details: { ...finding.details, count: runs.length } });
    }
    return findings;
  }
}
