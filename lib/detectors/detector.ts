import type { CallerFinder } from '../caller/caller-finder';
import type { RequestReader } from '../context/request-reader';
import type { Scope } from '../context/scope';
import type { Unit } from '../context/unit';
import type { Privacy } from '../privacy/privacy';
import type { FindingRecord } from '../records/finding';
import type { Emitter } from '../records/outputs';
import type { Recording } from '../records/recording';
import type { DetectorOptions } from './shared/options';
import { FindingsPolicy } from './shared/policy';

/** What a detector is given. It is a listener, and belongs to neither the logger nor the subscriber. */
export interface DetectorTools {
  readonly callers: CallerFinder | undefined;
  /** These two are for what an `ignore` function of the user's gets to see. */
  readonly privacy: Privacy;
  readonly requests: RequestReader;
  readonly findings: FindingsPolicy;
  /** The unit of work in which a call is judged. */
  unitOf(scope: Scope): Unit | undefined;
  findingStarted(finding: FindingRecord): void;
  /** Its figures are final. */
  findingEnded(finding: FindingRecord): void;
}

/** @param outputs Those that the DataSource has at the moment. */
export function detectorTools(
  options: DetectorOptions,
  { callers, privacy, requests }: Recording,
  outputs: () => Emitter | undefined,
): DetectorTools {
  return {
    callers,
    privacy,
    requests,
    findings: new FindingsPolicy(options),
    unitOf: (scope) => scope.unit,
    findingStarted: (finding) => outputs()?.emit('findingStarted', finding),
    findingEnded: (finding) => outputs()?.emit('findingEnded', finding),
  };
}

/** Gives the outputs a finding whose figures may still grow. False if the options leave it out. */
export function startFinding(tools: DetectorTools, finding: FindingRecord): boolean {
  if (tools.findings.leavesOut(finding, tools)) return false;
  tools.findingStarted(finding);
  return true;
}

/** Gives the outputs a complete finding. Its call and its unit may have ended long before. */
export function reportFinding(tools: DetectorTools, finding: FindingRecord): void {
  if (startFinding(tools, finding)) tools.findingEnded(finding);
}
