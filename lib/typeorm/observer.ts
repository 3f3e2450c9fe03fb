import type { DataSource, EntityMetadata } from 'typeorm';
import type { StackTaker } from '../caller/call-stack';
import type { WriteKind } from '../records/database';
import { tellers, type Outputs } from '../records/outputs';
import { Fault } from '../runtime/fault';
import { ShortLivedSet } from '../runtime/short-lived-set';
import { Database } from './database';
import { dataSourceOf, poolOf, type OfDataSource, type QueryEvent, type Runner } from './internals';
import { RunningSql } from './running-sql';

/** Something whose natural end may never come once the DataSource is destroyed. */
export interface Unfinished {
  abandon(): void;
}

/** Finishes, from TypeORM's events, the work that was under way when the observer came. */
export interface FirstSight {
  /** Observes a runner that may have statements under way. */
  takeUpRunner(runner: Runner): void;
  /** Records the statement of a `beforeQuery` event, unless a layer has seen it. */
  takeUpStatement(event: QueryEvent): void;
  endStatement(event: QueryEvent): void;
  /** Whether an event on this runner would now be of a statement that no layer saw. */
  isCatchingUp(runner: Runner): boolean;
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
  const dataSource = dataSourceOf(holder);
  return dataSource && (observers.get(dataSource) ?? observerOfOriginal(dataSource));
}

/** What the layers know of one DataSource: its outputs, and the work that it has under way. */
export class Observer {
  readonly dataSource: DataSource;
  readonly database: Database;
  readonly firstSight: FirstSight;
  readonly #chooseOutputs: () => Outputs | undefined;
  readonly #running = new RunningSql();
  readonly #unfinished = new ShortLivedSet<Unfinished>();
  /** The calls of `synchronize` and the like that have not returned, and the runners that migrate. */
  readonly #schemaWork = new Set<object>();
  readonly #fault = new Fault('Setting up the outputs');
  #outputs: Outputs | undefined;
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

  /** Undefined while nobody listens; the layers then only pass calls on. */
  get outputs(): Outputs | undefined {
    // `initialize()` replaces the subscribers, and `setOptions` the logger.
    const { logger, subscribers } = this.dataSource;
    const isChanged =
      logger !== this.#logger ||
      subscribers !== this.#subscribers ||
      subscribers.length !== this.#subscriberCount;
    if (isChanged) this.refresh();
    return this.#outputs;
  }

  get isChangingSchema(): boolean {
    return this.#schemaWork.size > 0;
  }

  get unfinished(): Unfinished[] {
    return this.#unfinished.newestFirst();
  }

  refresh(): void {
    const { dataSource } = this;
    const before = this.#outputs?.listeners ?? [];
    this.#outputs = this.#fault.run(() => {
      this.database.reread();
      const pool = poolOf(dataSource);
      if (pool && !observersOfPools.has(pool)) observersOfPools.set(pool, this);
      return this.#chooseOutputs();
    });
    this.#logger = dataSource.logger;
    this.#subscribers = dataSource.subscribers;
    this.#subscriberCount = dataSource.subscribers.length;
    tellers(before.filter((each) => !this.#outputs?.listeners.includes(each))).closed(undefined);
  }

  startSchemaWork(work: object): void {
    this.#schemaWork.add(work);
  }

  endSchemaWork(work: object): void {
    if (this.isChangingSchema) this.#schemaWork.delete(work);
  }

  noteSent(sql: string): void {
    this.#running.add(sql);
  }

  noteAnswered(sql: string): void {
    this.#running.delete(sql);
  }

  isRunning(sql: string): boolean {
    return this.#running.has(sql);
  }

  /** It is abandoned if the DataSource is destroyed first. */
  track(work: Unfinished): void {
    this.#unfinished.add(work);
  }

  /** Whether it was being tracked. */
  untrack(work: Unfinished): boolean {
    return this.#unfinished.delete(work);
  }

  close(): void {
    for (const each of this.unfinished) each.abandon();
    this.#schemaWork.clear();
    this.database.connector?.endDestroying();
    this.#outputs?.tell.closed(undefined);
  }
}
