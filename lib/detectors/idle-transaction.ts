import type { StatementRecord, TransactionRecord } from '../records/database';
import type { Listener } from '../records/listener';
import { attachedValues } from '../runtime/attached-values';
import { loopIdleMs } from '../runtime/loop-idle';
import { roundMs } from '../runtime/round-ms';
import { Watchlist } from '../runtime/watchlist';
import { readConditions } from '../sql/conditions';
import { reportFinding, type DetectorTools } from './detector';

interface Activity {
  running: number;
  /** Whether it has claimed rows with SKIP LOCKED, and so holds them on purpose. */
  isWorker: boolean;
  /** The latest statement to end, once the transaction holds locks. */
  last: StatementRecord | undefined;
  /** How long the event loop had been idle by then. */
  loopIdleMs: number;
  /** How much of the time since then the event loop was turning, as of `checkedAt`. */
  waitedMs: number;
  checkedAt: number;
}

const MAY_LOCK = /\bFOR\s|LOCK\b/i;
const LOCKS_TABLE = /^\s*LOCK\s/i;
const SKIPS_LOCKED = /\bSKIP LOCKED\b/i;
/** How often a gap is looked at before it is long enough. A look that is a whole step late shows a block. */
const STEPS = 10;

function hintOf(isInHook: boolean): string {
  return (
    `${isInHook ? 'A listener or a subscriber' : 'This code'} waits while the transaction has rows locked. ` +
    'Move that work out of the transaction. Before it, `await work(); await transaction()`, it is done even if the transaction fails. ' +
    'After it, `await transaction(); await work()`, its failure rolls nothing back. ' +
    'Either way, others can change those rows meanwhile.'
  );
}

function takesLocks(statement: StatementRecord): boolean {
  const { reading, failure, sql, parameters, database } = statement;
  if (failure || statement.rows === 0) return false;
  if (reading.kind === 'write') return true;
  if (!MAY_LOCK.test(sql)) return false;
  return (
    LOCKS_TABLE.test(sql) || readConditions(sql, parameters, database.system).lock !== undefined
  );
}

/** Finds a transaction that holds locks while the application waits for something else. */
export class IdleTransactionDetector implements Listener {
  readonly #tools: DetectorTools;
  readonly #minIdleMs: number;
  readonly #activities = attachedValues<TransactionRecord, Activity>();
  readonly #gaps: Watchlist<Activity>;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
    this.#minIdleMs = tools.findings.thresholdsOf('idleTransaction')?.idleMs ?? 500;
    this.#gaps = new Watchlist(
      this.#minIdleMs / STEPS,
      ({ checkedAt }) => checkedAt,
      (activity) => {
        if (!this.#hasWaited(activity, performance.now())) this.#gaps.add(activity);
      },
    );
  }

  transactionStarted(transaction: TransactionRecord): void {
    this.#activities.set(transaction, {
      running: 0,
      isWorker: false,
      last: undefined,
      loopIdleMs: 0,
      waitedMs: 0,
      checkedAt: 0,
    });
  }

  statementStarted(next: StatementRecord): void {
    const activity = next.transaction && this.#activities.get(next.transaction);
    if (!activity || activity.running++ > 0 || !activity.last) return;
    this.#gaps.delete(activity);
    const { last } = activity;
    const idleMs = next.startedAt - last.startedAt - last.durationMs;
    if (idleMs < this.#minIdleMs || activity.isWorker) return;
    if (!this.#hasWaited(activity, next.startedAt)) return;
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
    activity.isWorker ||= statement.rows !== 0 && SKIPS_LOCKED.test(statement.sql);
    if (statement.call.isSchemaWork || !(activity.last || takesLocks(statement))) return;
    activity.last = statement;
    activity.loopIdleMs = loopIdleMs();
    activity.waitedMs = 0;
    activity.checkedAt = statement.startedAt + statement.durationMs;
    if (activity.running === 0) this.#gaps.add(activity);
  }

  transactionEnded(transaction: TransactionRecord): void {
    const activity = this.#activities.get(transaction);
    if (activity) this.#gaps.delete(activity);
    this.#activities.delete(transaction);
  }

  closed(): void {
    this.#gaps.clear();
  }

  /**
   * Time in which the event loop was blocked does not count: that may be any code's doing. Its idle
   * time alone would not do, since a busy process has none.
   */
  #hasWaited(activity: Activity, now: number): boolean {
    const elapsedMs = now - activity.checkedAt;
    if (elapsedMs < (2 * this.#minIdleMs) / STEPS) activity.waitedMs += elapsedMs;
    activity.checkedAt = now;
    return Math.max(activity.waitedMs, loopIdleMs() - activity.loopIdleMs) >= this.#minIdleMs;
  }
}
