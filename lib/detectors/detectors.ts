// A new detector is one more entry here.
import type { FindingKind } from '../records/finding';
import type { Listener } from '../records/outputs';
import type { DetectorTools } from './detector';
import { NPlusOneDetector } from './n-plus-one/detector';

/** The kinds that count the calls of a unit of work. */
export const LOOP_KINDS: readonly FindingKind[] = ['nPlusOne', 'writeLoop'];

/** They need statements only. A capture has its own, since it makes a unit of what is in none. */
export function createLoopDetectors(tools: DetectorTools): Listener[] {
  return tools.nPlusOne.isOn ? [new NPlusOneDetector(tools)] : [];
}

export function createDetectors(tools: DetectorTools): Listener[] {
  return createLoopDetectors(tools);
}
