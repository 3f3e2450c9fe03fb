import type { CallerFinder } from '../caller/caller-finder';
import type { Scope } from '../context/scope';
import type { Unit } from '../context/unit';
import type { Privacy } from '../privacy/privacy';
import type { FindingRecord } from '../records/finding';
import type { NPlusOnePolicy } from './n-plus-one/policy';

/** What a detector is given. It is a listener, and belongs to neither the logger nor the subscriber. */
export interface DetectorTools {
  readonly callers: CallerFinder | undefined;
  /** For what an `ignore` function of the user's gets to see. */
  readonly privacy: Privacy;
  readonly nPlusOne: NPlusOnePolicy;
  /** The unit of work in which a call is judged. */
  unitOf(scope: Scope): Unit | undefined;
  findingStarted(finding: FindingRecord): void;
  /** Its figures are final. */
  findingEnded(finding: FindingRecord): void;
}
