// A new detector is one more entry here.
import type { Listener } from '../records/outputs';
import type { DetectorTools } from './detector';
import { NPlusOneDetector } from './n-plus-one/detector';

export function createDetectors(tools: DetectorTools): Listener[] {
  return tools.nPlusOne.isOn ? [new NPlusOneDetector(tools)] : [];
}
