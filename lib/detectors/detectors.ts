// A new detector is one more entry here.
import type { FindingKind } from '../records/finding';
import type { Listener } from '../records/listener';
import type { DetectorTools } from './detector';
import { DroppedConditionDetector } from './dropped-condition';
import { EscapedTransactionDetector } from './escaped-transaction';
import { IdleTransactionDetector } from './idle-transaction';
import { JoinExplosionDetector } from './join-explosion/detector';
import { LimitedJoinDetector } from './limited-join';
import { NPlusOneDetector } from './n-plus-one/detector';
import { PoolExhaustedDetector } from './pool-exhausted';
import { UnboundedReadDetector } from './unbounded-read';
import { WriteLoopDetector } from './write-loop/detector';

type Entry = readonly [FindingKind, new (tools: DetectorTools) => Listener];

/** They count the calls of a unit of work, and need only its statements. */
const OF_LOOPS: readonly Entry[] = [
  ['nPlusOne', NPlusOneDetector],
  ['writeLoop', WriteLoopDetector],
];

/** A call gets one line, so wrong results come before slow ones. */
const OTHERS: readonly Entry[] = [
  ['escapedTransaction', EscapedTransactionDetector],
  ['droppedCondition', DroppedConditionDetector],
  ['limitedJoin', LimitedJoinDetector],
  ['joinExplosion', JoinExplosionDetector],
  ['unboundedRead', UnboundedReadDetector],
  ['idleTransaction', IdleTransactionDetector],
  ['poolExhausted', PoolExhaustedDetector],
];

export const LOOP_KINDS = OF_LOOPS.map(([kind]) => kind);

function create(entries: readonly Entry[], tools: DetectorTools): Listener[] {
  return entries
    .filter(([kind]) => tools.findings.isOn(kind))
    .map(([, Detector]) => new Detector(tools));
}

/** A capture has its own of these, since it makes a unit of work of what is in none. */
export function createLoopDetectors(tools: DetectorTools): Listener[] {
  return create(OF_LOOPS, tools);
}

export function createDetectors(tools: DetectorTools): Listener[] {
  return create([...OF_LOOPS, ...OTHERS], tools);
}
