import type { StatementRecord, TransactionRecord } from '../records/database';
import { CHECKS_PER_LIMIT, type Listener, type OpenWork } from '../records/listener';
import { IN_TRANSACTION } from '../records/traits';
import { attachedValues } from '../runtime/attached-values';
import { loopIdleMs } from './shared/loop-idle';
import { roundMs } from '../runtime/round-ms';
import { reportFinding, type DetectorTools } from './detector';
import { takesLocks } from './shared/locks';
import { skipsLocked } from './shared/skips-locked';

interface Activity {
  running: number;
  /** Whether it has claimed rows with SKIP LOCKED, and so holds them on purpose. */
  isWorker: boolean;
  /** The latest statement to end, once the transaction holds locks. */
  last: StatementRecord | undefined;
  /** How much of the time since then the event loop was turning, as of `checkedAt`. */
  waitedMs: number;
  checkedAt: number;
}

function hintOf(isInHook: boolean): string {
  return (
    `${isInHook ? 'A listener or a subscriber' : 'This code'} waits while the transaction has rows locked. ` +
    'Move that work out of the transaction. Before it, `await work(); await transaction()`, it is done even if the transaction fails. ' +
    'After it, `await transaction(); await work()`, its failure rolls nothing back. ' +
    'Either way, others can change those rows meanwhile.'
  );
}

/** Finds a transaction that holds locks while the application waits for something else. */
export class IdleTransactionDetector implements Listener {
  readonly wants = IN_TRANSACTION;
  readonly overdueAfterMs: number;
  readonly #tools: DetectorTools;
  readonly #activities = attachedValues<TransactionRecord, Activity>();

  constructor(tools: DetectorTools) {
    this.#tools = tools;
    this.overdueAfterMs = tools.findings.thresholdsOf('idleTransaction')?.idleMs ?? 500;
  }

  transactionStarted(transaction: TransactionRecord): void {
    this.#activities.set(transaction, {
      running: 0,
      isWorker: false,
      last: undefined,
      waitedMs: 0,
      checkedAt: 0,
    });
  }

  statementStarted(next: StatementRecord): void {
    const activity = next.transaction && this.#activities.get(next.transaction);
    if (!activity || activity.running++ > 0 || !activity.last) return;
    const { last } = activity;
    const idleMs = next.startedAt - last.startedAt - last.durationMs;
    if (idleMs < this.overdueAfterMs || activity.isWorker) return;
    // The event loop's idle time alone would not do, since a busy process has none.
    this.#addWait(activity, next.startedAt);
    if (Math.max(activity.waitedMs, loopIdleMs() - last.loopIdleMs) < this.overdueAfterMs) return;
    const nextCaller = next.call.scope.caller(this.#tools.callers)?.location;
    reportFinding(this.#tools, {
      kind: 'idleTransaction',
      hint: hintOf(last.call === next.call),
      scope: last.call.scope,
      statement: last,
      fields: { idleMs: roundMs(idleMs), nextCaller },
      size: idleMs,
    });
  }

  statementEnded(statement: StatementRecord): void {
    const activity = statement.transaction && this.#activities.get(statement.transaction);
    if (!activity) return;
    activity.running -= 1;
    activity.isWorker ||= statement.rows !== 0 && skipsLocked(statement.sql);
    if (statement.call.isSchemaWork || !(activity.last || takesLocks(statement))) return;
    activity.last = statement;
    activity.waitedMs = 0;
    activity.checkedAt = statement.startedAt + statement.durationMs;
  }

  stillOpen({ now, transactions }: OpenWork): void {
    for (const transaction of transactions) {
      const activity = this.#activities.get(transaction);
      if (activity?.last && activity.running === 0) this.#addWait(activity, now);
    }
  }

  transactionEnded(transaction: TransactionRecord): void {
    this.#activities.delete(transaction);
  }

  /** A check that is a whole turn late shows a blocked event loop, which may be any code's doing. */
  #addWait(activity: Activity, now: number): void {
    const elapsedMs = now - activity.checkedAt;
    if (elapsedMs < (2 * this.overdueAfterMs) / CHECKS_PER_LIMIT) activity.waitedMs += elapsedMs;
    activity.checkedAt = now;
  }
}
