import { AsyncResource } from 'node:async_hooks';
// Not the globals, which a test's fake timers replace.
import { clearTimeout, setTimeout } from 'node:timers';
import type { DataSource, EntityMetadata } from 'typeorm';
import type { StackTaker } from '../caller/call-stack';
import type { WriteKind } from '../records/database';
import type { OpenWork } from '../records/listener';
import { Emitter, type Outputs } from '../records/outputs';
import { Fault } from '../runtime/fault';
import { outsideRequests } from '../runtime/outside-requests';
import { Database } from './database';
import { poolOf, type OfDataSource, type QueryEvent, type Runner } from './internals';

/** The timer keeps the DataSource alive until it goes off. */
const MAX_DELAY_MS = 10_000;

/** Work that has begun. Its natural end may never come once the DataSource is destroyed. */
export interface Open {
  /** Where it is in `OpenWork`, if listeners see it. */
  readonly list?: Exclude<keyof OpenWork, 'now' | 'nextAt'>;
  readonly startedAt: number;
  /** A statement's. */
  readonly sentSql?: string;
  /** Its place among the observer's open work, or -1. A `Set` would hash each and hold on to requests. */
  slot: number;
  abandon(): void;
}

/** Finishes, from TypeORM's events, the work that was under way when the observer came. */
export interface FirstSight {
  /** Observes a runner that may have statements under way. */
  takeUpRunner(runner: Runner): void;
  /** Records the statement of a `beforeQuery` event, unless a layer has seen it. */
  takeUpStatement(event: QueryEvent): void;
  /** Calls back, unless the statement that TypeORM has just logged is taken up from its event. */
  unlessTakenUp(runner: Runner | undefined, callback: () => void): void;
  /**
   * Makes the write of a before-hook the current call, unless it is that already.
   *
   * @param batch The object in which TypeORM collects the hooks of one write, if it is known.
   */
  takeUpWrite(
    runner: Runner,
    kind: WriteKind,
    entity: EntityMetadata,
    taker: StackTaker,
    batch?: object,
  ): void;
}

function count(counts: Map<string, number>, { sentSql }: Open, change: number): void {
  if (!sentSql) return;
  const total = (counts.get(sentSql) ?? 0) + change;
  if (total > 0) counts.set(sentSql, total);
  else counts.delete(sentSql);
}

const observers = new WeakMap<DataSource, Observer>();
const observersOfPools = new WeakMap<object, Observer>();

/** Applications make a shallow copy of a DataSource for each tenant or request. It is the same one. */
function observerOfOriginal(copy: DataSource): Observer | undefined {
  const observer = observersOfPools.get(poolOf(copy) as object);
  const { logger, subscribers } = observer?.dataSource ?? {};
  return logger === copy.logger && subscribers === copy.subscribers ? observer : undefined;
}

/** The layers are shared by all DataSources, and find each one's observer here. */
export function observerOf(holder: OfDataSource): Observer | undefined {
  const dataSource = holder.dataSource ?? holder.connection;
  return dataSource && (observers.get(dataSource) ?? observerOfOriginal(dataSource));
}

/** What the layers know of one DataSource: its outputs, and the work that it has under way. */
export class Observer {
  readonly dataSource: DataSource;
  readonly database: Database;
  readonly firstSight: FirstSight;
  /** As of the latest call. Undefined while nobody listens; the layers then only pass calls on. */
  outputs: Outputs | undefined;
  readonly #chooseOutputs: () => Outputs | undefined;
  readonly #open: Open[] = [];
  /** The calls of `synchronize` and the like that have not returned, and the runners that migrate. */
  readonly #schemaWork = new Set<object>();
  readonly #fault = new Fault('Setting up the outputs');
  /** A timer made inside a request would keep that request's context, and log in it. */
  readonly #checkLater = outsideRequests(() => AsyncResource.bind(() => this.#setTimer()));
  #timer: NodeJS.Timeout | undefined;
  #periodMs = MAX_DELAY_MS;
  /** How many open statements have each SQL. It is kept from when `isRunning` is asked until nothing is open. */
  #sqlCounts: Map<string, number> | undefined;
  #logger: unknown;
  #subscribers: unknown;
  #subscriberCount = 0;

  /** @param chooseOutputs Asked again whenever the DataSource's logger or subscribers change. */
  constructor(
    dataSource: DataSource,
    chooseOutputs: () => Outputs | undefined,
    firstSightOf: (observer: Observer) => FirstSight,
  ) {
    this.dataSource = dataSource;
    this.database = new Database(dataSource);
    this.firstSight = firstSightOf(this);
    this.#chooseOutputs = chooseOutputs;
    observers.set(dataSource, this);
  }

  currentOutputs(): Outputs | undefined {
    // `initialize()` replaces the subscribers, and `setOptions` the logger.
    const { logger, subscribers } = this.dataSource;
    const isChanged =
      logger !== this.#logger ||
      subscribers !== this.#subscribers ||
      subscribers.length !== this.#subscriberCount;
    if (isChanged) this.refresh();
    return this.outputs;
  }

  get isChangingSchema(): boolean {
    return this.#schemaWork.size > 0;
  }

  refresh(): void {
    const { dataSource } = this;
    const before = this.outputs?.listeners ?? [];
    this.outputs = this.#fault.run(() => {
      this.database.reread();
      const pool = poolOf(dataSource);
      if (pool && !observersOfPools.has(pool)) observersOfPools.set(pool, this);
      return this.#chooseOutputs();
    });
    this.#logger = dataSource.logger;
    this.#subscribers = dataSource.subscribers;
    this.#subscriberCount = dataSource.subscribers.length;
    const gone = before.filter((each) => !this.outputs?.listeners.includes(each));
    new Emitter(gone).emit('closed', undefined);
    this.#periodMs = Math.min(this.outputs?.checkEveryMs ?? Infinity, MAX_DELAY_MS);
    if (this.#timer !== undefined) this.#checkLater();
  }

  startSchemaWork(work: object): void {
    this.#schemaWork.add(work);
  }

  endSchemaWork(work: object): void {
    if (this.#schemaWork.size > 0) this.#schemaWork.delete(work);
  }

  /** Whether a statement that is being observed has this SQL, to which a logger may have added. */
  isRunning(text: string): boolean {
    if (this.#sqlCounts === undefined) {
      this.#sqlCounts = new Map();
      for (const work of this.#open) count(this.#sqlCounts, work, 1);
    }
    if (this.#sqlCounts.has(text)) return true;
    return (
      typeof text === 'string' && [...this.#sqlCounts.keys()].some((sql) => text.includes(sql))
    );
  }

  track(work: Open): void {
    work.slot = this.#open.push(work) - 1;
    if (this.#sqlCounts) count(this.#sqlCounts, work, 1);
    if (this.#timer === undefined) this.#checkLater();
  }

  /** Whether it was being tracked. */
  untrack(work: Open): boolean {
    if (work.slot === -1) return false;
    const last = this.#open.pop() as Open;
    if (last !== work) this.#open[(last.slot = work.slot)] = last;
    work.slot = -1;
    if (this.#open.length === 0) this.#sqlCounts = undefined;
    if (this.#sqlCounts) count(this.#sqlCounts, work, -1);
    return true;
  }

  close(): void {
    for (const work of this.#open.toSorted((a, b) => b.startedAt - a.startedAt)) {
      if (work.slot !== -1) work.abandon();
      this.untrack(work);
    }
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#schemaWork.clear();
    this.database.connector?.endDestroying();
    this.outputs?.emit('closed', undefined);
  }

  #setTimer(delayMs = this.#periodMs): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(), Math.max(1, Math.ceil(delayMs))).unref();
  }

  #check(): void {
    this.#timer = undefined;
    if (this.#open.length === 0) return;
    const now = performance.now();
    const periodMs = this.#periodMs;
    const work = { now, nextAt: now + periodMs, statements: [], connections: [], transactions: [] };
    if (this.#open.some(({ startedAt }) => now - startedAt >= periodMs)) {
      for (const each of this.#open) if (each.list) (work[each.list] as Open[]).push(each);
      this.outputs?.emit('stillOpen', work);
    }
    this.#setTimer(work.nextAt - now);
  }
}
