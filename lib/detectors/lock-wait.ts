import type { StatementRecord, TransactionRecord } from '../records/database';
import type { Listener } from '../records/listener';
import { IN_TRANSACTION, SLOW } from '../records/traits';
import { roundMs } from '../runtime/round-ms';
import { reportFinding, type DetectorTools } from './detector';
import { asksForLocks, takesLocks } from './shared/locks';
import { skipsLocked } from './shared/skips-locked';

/** A transaction that has locks, or has just let go of them. */
interface Holder {
  readonly transaction: TransactionRecord;
  readonly detector: LockWaitDetector;
  /** Its first statement to lock rows of each table. */
  readonly locks: Map<string, StatementRecord>;
  /** Its latest statement that took long itself. */
  slow?: StatementRecord;
  /** Its COMMIT or ROLLBACK. */
  ending?: StatementRecord;
}

/** How long after a lock is released the statement that waited for it may still end. */
const MAX_LAG_MS = 100;
const MAX_TABLES = 100;
const ENDING = /^\s*(?:COMMIT|ROLLBACK)\b(?!\s+TO\b)/i;

const HINT =
  'This line only waited: the one to change is in "holder". It locked rows of this table, and its transaction kept them until it ended. ' +
  'Make that statement the last one in its transaction: `await otherWork(manager); await lockingWork(manager)`. ' +
  'Others can then change those rows during the other work. If that work relies on the lock, make it shorter instead.';

/** Of all DataSources, since two can use one database. */
const holders = new Map<TransactionRecord, Holder>();
/** Those that have ended, and that a statement may have waited for, the oldest first. */
const ended = new Set<Holder>();

const endOf = ({ startedAt, durationMs }: StatementRecord): number => startedAt + durationMs;

/** Undefined while it has its locks. The server can answer the waiter before it answers the COMMIT. */
function releasedAt({ ending, transaction }: Holder, now: number): number | undefined {
  if (ending) return ending.isEnded ? endOf(ending) : now;
  return transaction.outcome && transaction.endedAt;
}

function isOnSameServer({ server: a }: StatementRecord, { server: b }: StatementRecord): boolean {
  return a.address === b.address && a.port === b.port && a.namespace === b.namespace;
}

/** Finds the transaction that a slow statement waited for, by when the two ended. */
export class LockWaitDetector implements Listener {
  readonly wants = IN_TRANSACTION | SLOW;
  readonly slowMs: number;
  readonly #tools: DetectorTools;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
    this.slowMs = tools.findings.thresholdsOf('lockWait')?.waitMs ?? 1000;
  }

  statementStarted(statement: StatementRecord): void {
    const holder = statement.transaction && holders.get(statement.transaction);
    if (holder && ENDING.test(statement.sql)) holder.ending = statement;
  }

  statementEnded(statement: StatementRecord): void {
    const { transaction, ownMs, sql } = statement;
    if (ownMs >= this.slowMs && asksForLocks(statement) && !skipsLocked(sql))
      this.#findHolder(statement);
    if (!transaction?.isPooled || transaction.outcome) return;
    const { table } = statement.reading;
    let holder = holders.get(transaction);
    if (table !== undefined && !holder?.locks.has(table) && takesLocks(statement)) {
      holder ??= { transaction, detector: this, locks: new Map() };
      holders.set(transaction, holder);
      if (holder.locks.size < MAX_TABLES) holder.locks.set(table, statement);
    }
    if (holder && ownMs >= this.slowMs / 2) holder.slow = statement;
  }

  transactionEnded(transaction: TransactionRecord): void {
    const { startedAt, endedAt } = transaction;
    for (const holder of ended) {
      if (endedAt - holder.transaction.endedAt <= MAX_LAG_MS) break;
      ended.delete(holder);
    }
    const holder = holders.get(transaction);
    holders.delete(transaction);
    if (holder && endedAt - startedAt >= this.slowMs / 2) ended.add(holder);
  }

  closed(): void {
    ended.clear();
    for (const { transaction, detector } of holders.values())
      if (detector === this) holders.delete(transaction);
  }

  #findHolder(waiter: StatementRecord): void {
    const { ownMs, reading } = waiter;
    const now = endOf(waiter);
    const sentAt = now - ownMs;
    // Of those in a queue, the last to end is the one that let the waiter go.
    for (const holder of [...holders.values(), ...[...ended].reverse()]) {
      const { transaction, slow } = holder;
      const lock = holder.locks.get(reading.table ?? '');
      if (!lock || transaction === waiter.transaction || endOf(lock) > sentAt) continue;
      const released = releasedAt(holder, now);
      if (released === undefined || now - released > Math.min(MAX_LAG_MS, ownMs / 2)) continue;
      // Batches that run side by side are slow together, and end together.
      if (slow?.reading.fingerprint === reading.fingerprint && endOf(slow) > sentAt) continue;
      if (isOnSameServer(lock, waiter)) return this.#report(waiter, lock, released - endOf(lock));
    }
  }

  #report(statement: StatementRecord, lock: StatementRecord, heldMs: number): void {
    const { callers, requests } = this.#tools;
    const { scope } = lock.call;
    const holder = {
      caller: scope.caller(callers)?.location,
      requestId: scope.request(requests).requestId,
      route: scope.ownUnit?.route,
      heldMs: roundMs(heldMs),
    };
    reportFinding(this.#tools, {
      kind: 'lockWait',
      hint: HINT,
      scope: statement.call.scope,
      statement,
      fields: { waitMs: roundMs(statement.ownMs), holder },
      size: statement.ownMs,
    });
  }
}
