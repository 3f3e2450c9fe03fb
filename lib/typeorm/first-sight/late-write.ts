import type { EntityMetadata } from 'typeorm';
import type { Failure } from '../../runtime/when-settled';
import { Call } from '../call';
import { followFromHere, stopFollowing } from '../current-call';
import type { EntryPoint } from '../../caller/call-stack';
import { sitesOf, walkStack } from '../../caller/frames';
import type { Observer, Unfinished } from '../observer';
import { Operation } from '../operation';
import { Origin } from '../../context/scope';
import type { Outputs } from '../../records/outputs';
import type { WriteKind } from '../../records/database';
import type { RunnerState } from '../runner-state';
import type { Builder, Runner } from '../internals';
import { LateRunner } from './late-runner';

const BUILDER_METHODS: Record<WriteKind, string> = {
  insert: 'insert',
  update: 'update',
  remove: 'delete',
  softRemove: 'softDelete',
  recover: 'restore',
};

/** Events do not say which method caused them. Only those that take entities have this frame. */
function methodOf(kind: WriteKind, entry: EntryPoint): string {
  const takesEntities = sitesOf(walkStack(entry.fn, 8)).some(
    (site) => site.getFunctionName() === 'broadcastBeforeEventsForAll',
  );
  if (!takesEntities) return BUILDER_METHODS[kind];
  return kind === 'insert' || kind === 'update' ? 'save' : kind;
}

export function lateWriteOf(call: Call | undefined): LateWrite | undefined {
  return call instanceof LateWrite ? call : undefined;
}

/**
 * A write that began before the observer came, taken up at its first before-hook. It is followed
 * from there on, which can spill into the code that called it: so whatever finds it as the current
 * call asks whether it really is a part of it.
 */
export class LateWrite extends Call implements Unfinished {
  readonly #state: RunnerState;
  readonly #outputs: Outputs;
  readonly #stopWatching: () => void;
  /** TypeORM collects the before-hooks of one write in one object. */
  #batch: object | undefined;
  #awaitedHooks = 0;

  static open(
    state: RunnerState,
    kind: WriteKind,
    entity: EntityMetadata,
    entry: EntryPoint,
    batch?: object,
  ): LateWrite | undefined {
    const { observer } = state;
    const { outputs } = observer;
    if (!outputs?.tracer?.isActive || outputs.tracer.operations === 'none') return undefined;
    const write = new LateWrite(observer, outputs, methodOf(kind, entry), entry, state);
    write.#batch = batch;
    write.isWrite = true;
    write.entity = entity;
    new Operation(write, outputs, write.method === 'save' ? 'save' : kind, state.runner);
    observer.unfinished.add(write);
    followFromHere(write);
    return write;
  }

  private constructor(
    observer: Observer,
    outputs: Outputs,
    method: string,
    entry: EntryPoint,
    state: RunnerState,
  ) {
    super(observer, outputs, method, entry.takeStack(outputs.findersNow()));
    this.#state = state;
    this.#outputs = outputs;
    // A write through a builder that is older than the observer can be late on a new runner.
    if (state.late === undefined) (state.late = new LateRunner(state)).noteSent();
    this.#stopWatching = state.late.onIdle(() => this.#endIfIdle());
  }

  includes(runner: Runner | undefined): boolean {
    return (
      runner === this.#state.runner &&
      this.origin.isSameRequest(new Origin(this.#outputs.storeReaders))
    );
  }

  /** The builders inside a `save` have its runner, and leave the hooks to it. */
  includesBuilder({ queryRunner, expressionMap }: Builder, isWrite: boolean): boolean {
    return !(isWrite && expressionMap.callListeners) && this.includes(queryRunner);
  }

  includesBatch(runner: Runner, batch: object): boolean {
    return this.includes(runner) && (this.#batch ??= batch) === batch;
  }

  expectAfterHook(): void {
    this.#awaitedHooks += 1;
  }

  noteAfterHook(): void {
    this.#awaitedHooks -= 1;
    if (this.#awaitedHooks === 0) this.end(undefined);
  }

  abandon(): void {
    this.end(undefined);
  }

  end(failure: Failure | undefined): void {
    if (!this.observer.unfinished.delete(this)) return;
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
      if (isIdle) this.end(undefined);
    });
  }
}
