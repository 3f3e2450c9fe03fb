import type { EntityMetadata } from 'typeorm';
import type { Failure } from '../../runtime/when-settled';
import { Call } from '../call';
import { followFromHere, stopFollowing } from '../current-call';
import type { StackTaker } from '../../caller/call-stack';
import { sitesOf, walkStack } from '../../caller/frames';
import type { Open } from '../observer';
import { Operation } from '../operation';
import { Scope } from '../../context/scope';
import type { Outputs } from '../../records/outputs';
import type { WriteKind } from '../../records/database';
import type { RunnerState } from '../runner-state';
import type { Builder, Runner } from '../internals';
import { findersOf } from '../layers/entry-method';
import type { LateRunner } from './late-runner';

const BUILDER_METHODS: Record<WriteKind, string> = {
  insert: 'insert',
  update: 'update',
  remove: 'delete',
  softRemove: 'softDelete',
  recover: 'restore',
};

/** Events do not say which method caused them. Only those that take entities have this frame. */
function methodOf(kind: WriteKind, taker: StackTaker): string {
  const takesEntities = sitesOf(walkStack(taker.fn, 8)).some(
    (site) => site.getFunctionName() === 'broadcastBeforeEventsForAll',
  );
  if (!takesEntities) return BUILDER_METHODS[kind];
  return kind === 'insert' || kind === 'update' ? 'save' : kind;
}

/**
 * A write that began before the observer came, taken up at its first before-hook. It is followed
 * from there on, which can spill into the code that called it: so whatever finds it as the current
 * call asks whether it really is a part of it.
 */
export class LateWrite extends Call implements Open {
  readonly startedAt = performance.now();
  slot = -1;
  readonly #state: RunnerState;
  readonly #outputs: Outputs;
  readonly #stopWatching: () => void;
  /** TypeORM collects the before-hooks of one write in one object. */
  #batch: object | undefined;
  #awaitedHooks = 0;

  constructor(
    late: LateRunner,
    outputs: Outputs,
    kind: WriteKind,
    entity: EntityMetadata,
    taker: StackTaker,
    batch: object | undefined,
  ) {
    const { observer, runner } = late.state;
    super(observer, outputs, methodOf(kind, taker), taker.takeStack(findersOf(outputs)));
    this.#state = late.state;
    this.#outputs = outputs;
    this.#batch = batch;
    this.#stopWatching = late.onIdle(() => this.#endIfIdle());
    this.isWrite = true;
    this.entity = entity;
    new Operation(this, outputs, this.method === 'save' ? 'save' : kind, runner);
    observer.track(this);
    followFromHere(this);
  }

  /** It does not see what is thrown, so it cannot tell how a transaction ended. */
  override get ownsTransactions(): boolean {
    return false;
  }

  /** The builders inside a `save` have its runner, and leave the hooks to it. */
  override includes(instance: object): boolean {
    const { queryRunner, expressionMap: map } = instance as Partial<Builder>;
    if (map && map.queryType !== 'select' && map.callListeners) return false;
    return (
      (map ? queryRunner : instance) === this.#state.runner &&
      this.scope.isSameRequest(new Scope(this.#outputs.storeReaders))
    );
  }

  includesBatch(runner: Runner, batch: object): boolean {
    return this.includes(runner) && (this.#batch ??= batch) === batch;
  }

  override noteBeforeHook(kind: WriteKind, entity: EntityMetadata): void {
    super.noteBeforeHook(kind, entity);
    this.#awaitedHooks += 1;
  }

  override noteAfterHook(kind: WriteKind, entity: EntityMetadata): void {
    super.noteAfterHook(kind, entity);
    this.#awaitedHooks -= 1;
    if (this.#awaitedHooks === 0) this.#end(undefined);
  }

  override noteFailedStatement(failure: Failure): void {
    this.#end(failure);
  }

  abandon(): void {
    this.#end(undefined);
  }

  #end(failure: Failure | undefined): void {
    if (!this.observer.untrack(this)) return;
    this.#stopWatching();
    stopFollowing(this);
    this.operation?.end(failure, { affected: this.lastStatement?.rowsAffected });
  }

  /** The after-hooks never come if another subscriber throws, or undoes the change. */
  #endIfIdle(): void {
    const isShared = this.observer.database.facts.sharesRunner;
    if (isShared && !this.includes(this.#state.runner)) return;
    const { statementCount } = this;
    setImmediate(() => {
      const isIdle =
        this.statementCount === statementCount && this.lastStatement?.isEnded !== false;
      if (isIdle) this.#end(undefined);
    });
  }
}
