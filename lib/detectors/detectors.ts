// A new detector is one more entry here.
import type { FindingKind } from '../records/finding-kinds';
import type { Listener } from '../records/listener';
import type { DetectorTools } from './detector';
import { DroppedConditionDetector } from './dropped-condition';
import { EscapedTransactionDetector } from './escaped-transaction';
import { IdleTransactionDetector } from './idle-transaction';
import { JoinExplosionDetector } from './join-explosion/detector';
import { LateQueryDetector } from './late-query';
import { LimitedJoinDetector } from './limited-join';
import { LockWaitDetector } from './lock-wait';
import { LooseOrDetector } from './loose-or';
import { LostUpdateDetector } from './lost-update';
import { NPlusOneDetector } from './n-plus-one/detector';
import { PoolExhaustedDetector } from './pool-exhausted';
import { RecreatedColumnDetector } from './recreated-column';
import { ReplacedWhereDetector } from './replaced-where';
import { ReusedParameterDetector } from './reused-parameter';
import { SharedTransactionDetector } from './shared-transaction';
import { ShortPageDetector } from './short-page';
import { UnboundedReadDetector } from './unbounded-read';
import { UnlinkedRowsDetector } from './unlinked-rows';
import { WriteLoopDetector } from './write-loop/detector';
import { WrongIdsDetector } from './wrong-ids';

type Entry = readonly [FindingKind, new (tools: DetectorTools) => Listener];

/** They count the calls of a unit of work, and need only its statements. */
const OF_LOOPS: readonly Entry[] = [
  ['nPlusOne', NPlusOneDetector],
  ['writeLoop', WriteLoopDetector],
];

const OTHERS: readonly Entry[] = [
  ['escapedTransaction', EscapedTransactionDetector],
  ['droppedCondition', DroppedConditionDetector],
  ['limitedJoin', LimitedJoinDetector],
  ['shortPage', ShortPageDetector],
  ['reusedParameter', ReusedParameterDetector],
  ['replacedWhere', ReplacedWhereDetector],
  ['looseOr', LooseOrDetector],
  ['lostUpdate', LostUpdateDetector],
  ['unlinkedRows', UnlinkedRowsDetector],
  ['wrongIds', WrongIdsDetector],
  ['lateQuery', LateQueryDetector],
  ['sharedTransaction', SharedTransactionDetector],
  ['recreatedColumn', RecreatedColumnDetector],
  ['joinExplosion', JoinExplosionDetector],
  ['unboundedRead', UnboundedReadDetector],
  ['idleTransaction', IdleTransactionDetector],
  ['poolExhausted', PoolExhaustedDetector],
  ['lockWait', LockWaitDetector],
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
