import type { ConnectionRecord, Server } from '../records/database';
import type { PoolHolder } from '../records/finding-fields';
import type { Listener, OpenWork } from '../records/listener';
import { groupBy } from '../runtime/group-by';
import { roundMs } from '../runtime/round-ms';
import { reportFinding, type DetectorTools } from './detector';

const MAX_HOLDERS = 10;
/** Enough for the throttle to let a deadlock through after a pool that was only busy. */
const DEADLOCK_WEIGHT = 1000;

/** Whether the code that has this connection has asked for the other. */
function isWaitingFor(
  holder: ConnectionRecord,
  other: ConnectionRecord,
  holders: readonly ConnectionRecord[],
): boolean {
  if (other.enclosing) return other.enclosing === holder.transaction;
  // A runner that the application made has no callback to tell by, only its unit of work.
  const { unit } = holder.scope;
  return (
    holder.isHandHeld &&
    unit !== undefined &&
    unit === other.scope.unit &&
    holders.every((each) => each === holder || each.scope.unit !== unit)
  );
}

function isDeadlock(holders: ConnectionRecord[], waiters: ConnectionRecord[]): boolean {
  const stuck = new Set(waiters);
  // The loop also comes to what it adds, so a holder that waits for a stuck holder is found too.
  for (const other of stuck) {
    for (const holder of holders) {
      if (!holder.isBusy && isWaitingFor(holder, other, holders)) stuck.add(holder);
    }
  }
  return holders.every((holder) => stuck.has(holder));
}

/** @param option The one that sets the pool's size. */
function adviceOf(out: readonly ConnectionRecord[], deadlock: boolean, option: string): string {
  const isHandHeld = out.some((each) => each.isHandHeld);
  if (deadlock) {
    const manager = isHandHeld
      ? '`runner.manager`, with the query runner that it holds'
      : 'the `manager` that transaction() gives its callback';
    return `Run its queries through ${manager}. They are then a part of its transaction.`;
  }
  const release = isHandHeld
    ? 'Release each query runner: `try { await work(runner); } finally { await runner.release(); }`. '
    : '';
  return `${release}Make that work shorter, or raise \`${option}\` in the DataSource's options.`;
}

function hintOf([first]: readonly PoolHolder[], deadlock: boolean, advice: string): string {
  const what = deadlock
    ? 'Each connection is held by code that waits for another, so none will come back.'
    : 'Every connection is out.';
  return `${what} ${first?.caller ? `Most were taken at ${first.caller}. ` : ''}${advice}`;
}

/** Names who has a pool's connections, while a call waits for one. */
export class PoolExhaustedDetector implements Listener {
  readonly needsEnclosing = true;
  readonly overdueAfterMs: number;
  readonly #tools: DetectorTools;
  /** The pools that have not recovered since they were reported, and what was said of them. */
  readonly #reported = new Map<Server, { deadlock: boolean; checkedAt: number }>();
  /** Each wait is looked at once, when it is first seen to be overdue. */
  #seenUntil = -Infinity;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
    this.overdueAfterMs = tools.findings.thresholdsOf('poolExhausted')?.waitMs ?? 1000;
  }

  stillOpen(work: OpenWork): void {
    const { now, connections } = work;
    const [from, to] = [this.#seenUntil, now - this.overdueAfterMs];
    this.#seenUntil = to;
    const waiters = connections.filter(({ answeredAt }) => answeredAt === Infinity);
    // The pool's own timeout may end the first wait just after it is overdue.
    const firstAt = waiters.reduce((first, { startedAt }) => Math.min(first, startedAt), Infinity);
    if (firstAt > to) work.nextAt = Math.min(work.nextAt, firstAt + this.overdueAfterMs);
    const overdue = waiters
      .filter(({ startedAt }) => startedAt > from && startedAt <= to)
      .sort((a, b) => a.startedAt - b.startedAt);
    for (const [server, [first]] of groupBy(overdue, (each) => each.server)) {
      const all = connections.filter((each) => each.server === server);
      this.#examine(first, all, now);
    }
  }

  closed(): void {
    this.#reported.clear();
  }

  /** @param all The connections of its pool that are out or being waited for. */
  #examine(waiter: ConnectionRecord, all: ConnectionRecord[], now: number): void {
    const { server, database } = waiter;
    const out = all.filter(({ answeredAt }) => answeredAt !== Infinity);
    const since = this.#reported.get(server)?.checkedAt ?? Infinity;
    const hasRecovered = out.some(
      ({ startedAt, answeredAt }) =>
        answeredAt > since && answeredAt - startedAt < this.overdueAfterMs,
    );
    if (hasRecovered) this.#reported.delete(server);
    const known = this.#reported.get(server);
    // Thousands may be waiting, and the search for a deadlock goes through them all.
    if (known && (known.deadlock || now - known.checkedAt < this.overdueAfterMs)) return;
    const pool = database.pools().find((each) => each.server === server);
    if (pool?.max === undefined || pool.used < pool.max) return;
    const waiters = all.filter(({ answeredAt }) => answeredAt === Infinity);
    // A pool also counts the connections that it is opening: then the server is slow, or down.
    if (out.length === 0 || waiters.length + out.length <= pool.max) return;

    const deadlock = out.length >= pool.max && isDeadlock(out, waiters);
    this.#reported.set(server, { deadlock, checkedAt: now });
    if (known && !deadlock) return;
    const holders = this.#byCaller(out, now);
    reportFinding(this.#tools, {
      kind: 'poolExhausted',
      hint: hintOf(holders, deadlock, adviceOf(out, deadlock, waiter.sizeOption)),
      scope: waiter.scope,
      fields: {
        waitMs: roundMs(now - waiter.startedAt),
        poolSize: pool.max,
        waiting: waiters.length,
        holders,
        deadlock,
      },
      size: waiters.length * (deadlock ? DEADLOCK_WEIGHT : 1),
    });
  }

  #byCaller(connections: readonly ConnectionRecord[], now: number): PoolHolder[] {
    const holders = new Map<string | undefined, PoolHolder>();
    for (const { scope, answeredAt } of connections) {
      const caller = scope.caller(this.#tools.callers)?.location;
      const { count = 0, heldMs = 0 } = holders.get(caller) ?? {};
      const longest = Math.max(heldMs, roundMs(now - answeredAt));
      holders.set(caller, { caller, count: count + 1, heldMs: longest });
    }
    return [...holders.values()]
      .sort((a, b) => b.count - a.count || b.heldMs - a.heldMs)
      .slice(0, MAX_HOLDERS);
  }
}
