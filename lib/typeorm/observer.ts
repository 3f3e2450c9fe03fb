import type { DataSource } from 'typeorm';
import { Fault } from '../runtime/fault';
import { EntryPoint } from '../caller/call-stack';
import { noteLibrary } from '../caller/frames';
import { TYPEORM } from '../caller/libraries';
import { Database } from './database';
import { LateRunner } from './first-sight/late-runner';
import { querySubscriber, setSubscribed } from './first-sight/query-subscriber';
import { layerBroadcaster } from './layers/broadcaster-layer';
import { followTransactional, layerDataSource } from './layers/data-source-layer';
import { layerManager } from './layers/manager-layer';
import { layerRunner } from './layers/runner-layer';
import { observers } from './observers';
import { teller, type Outputs } from '../records/outputs';
import { RunnerState, STATE, type ObservedRunner } from './runner-state';
import { RunningSql } from './running-sql';
import { ShortLivedSet } from '../runtime/short-lived-set';
import { completeFields, driverOf, type Broadcaster, type Runner } from './internals';

/** Something whose natural end may never come once the DataSource is destroyed. */
export interface Unfinished {
  abandon(): void;
}

/** Finds TypeORM's files by having one of its methods call back, since a bundler may have moved them. */
function noteTypeormFiles(dataSource: DataSource): void {
  const findMetadata = (): void => noteLibrary(findMetadata, TYPEORM);
  dataSource.hasMetadata.call({ findMetadata }, '');
}

/** Watches one DataSource, by layering its own instances, and feeds its outputs. */
export class Observer {
  readonly dataSource: DataSource;
  readonly database: Database;
  readonly running = new RunningSql();
  readonly unfinished = new ShortLivedSet<Unfinished>();
  readonly migratingRunners = new Set<Runner>();
  /** The calls of `synchronize`, `runMigrations` and the like that have not returned. */
  schemaChanges = 0;
  readonly #chooseOutputs: () => Outputs | undefined;
  readonly #fault = new Fault('Setting up the outputs');
  #outputs: Outputs | undefined;
  #logger: unknown;
  #subscribers: unknown;
  #subscriberCount = 0;

  /** @param chooseOutputs Asked again whenever the DataSource's logger or subscribers change. */
  constructor(dataSource: DataSource, chooseOutputs: () => Outputs | undefined) {
    this.dataSource = dataSource;
    this.database = new Database(dataSource);
    this.#chooseOutputs = chooseOutputs;
    observers.set(dataSource, this);
    layerDataSource(dataSource);
    const { queryRunner } = driverOf(dataSource);
    if (queryRunner) this.observeOldRunner(queryRunner);
    EntryPoint.fault.attempt(noteTypeormFiles, dataSource);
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
    return this.schemaChanges > 0 || this.migratingRunners.size > 0;
  }

  refresh(): void {
    const { dataSource } = this;
    const before = this.#outputs?.listeners ?? [];
    this.#outputs = this.#fault.run(() => {
      this.database.reread();
      return this.#chooseOutputs();
    });
    setSubscribed(dataSource, querySubscriber, this.#outputs !== undefined);
    this.#logger = dataSource.logger;
    this.#subscribers = dataSource.subscribers;
    this.#subscriberCount = dataSource.subscribers.length;
    for (const listener of before) {
      if (!this.#outputs?.listeners.includes(listener)) teller([listener], 'closed')(undefined);
    }
  }

  observeNewRunner(runner: Runner): void {
    followTransactional(this.dataSource);
    if (!(STATE in runner)) this.#observe(runner);
  }

  /** For a runner that may have statements under way. */
  observeOldRunner(runner: Runner): RunnerState {
    if (STATE in runner) return (runner as ObservedRunner)[STATE];
    const state = this.#observe(runner);
    state.late = new LateRunner(state);
    if (runner.manager) layerManager(runner.manager);
    return state;
  }

  /** The state of this runner, or with none given, of the one that all requests share. */
  stateIfKnown(runner = driverOf(this.dataSource).queryRunner): RunnerState | undefined {
    return (runner as Partial<ObservedRunner> | undefined)?.[STATE];
  }

  /** Whether a call to TypeORM's logger is about a statement that gets a record. */
  isObserving(sql: string, runner: Runner | undefined): boolean {
    if (this.running.has(sql)) return true;
    // A logger that delegates to ours may have rewritten the text.
    const state = runner && this.stateIfKnown(runner);
    return state !== undefined && state.openStatements > 0 && !state.late?.isCatchingUp;
  }

  close(): void {
    for (const each of this.unfinished.newestFirst()) each.abandon();
    this.migratingRunners.clear();
    this.#outputs?.tell.closed(undefined);
  }

  #observe(runner: Runner): RunnerState {
    const state = new RunnerState(this, runner);
    const observed = runner as ObservedRunner;
    observed[STATE] = state;
    completeFields(runner);
    layerRunner(observed);
    if (runner.broadcaster) layerBroadcaster(runner.broadcaster as Broadcaster);
    return state;
  }
}
