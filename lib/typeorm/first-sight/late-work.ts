import type { EntityMetadata } from 'typeorm';
import { StackTaker } from '../../caller/call-stack';
import type { WriteKind } from '../../records/database';
import { currentCall } from '../current-call';
import type { QueryEvent, Runner } from '../internals';
import { layerManager } from '../layers/manager-layer';
import { hearQueryEvents } from '../layers/query-events';
import { observeRunner } from '../layers/runner-layer';
import type { FirstSight, Observer } from '../observer';
import { stateOf, type RunnerState } from '../runner-state';
import { lateOf, LateRunner, layerLateRunner } from './late-runner';
import { LateWrite } from './late-write';

/** Takes up the work that was under way when the observer came. */
export class LateWork implements FirstSight {
  readonly #observer: Observer;

  constructor(observer: Observer) {
    this.#observer = observer;
  }

  takeUpRunner(runner: Runner): RunnerState {
    const known = stateOf(runner);
    if (known) return known;
    // Below the usual layer, so that it adds no frame between that and the application.
    layerLateRunner(runner);
    const state = observeRunner(this.#observer, runner);
    state.late = new LateRunner(state, true);
    hearQueryEvents(runner);
    if (runner.manager) layerManager(runner.manager);
    return state;
  }

  takeUpStatement(event: QueryEvent): void {
    this.takeUpRunner(event.queryRunner);
    const late = lateOf(event.queryRunner);
    if (late?.isCatchingUp) late.begin(event, statementTaker);
  }

  unlessTakenUp(runner: Runner | undefined, callback: () => void): void {
    const late = runner && lateOf(runner);
    if (late?.isCatchingUp) late.unlessTakenUp(callback);
    else callback();
  }

  takeUpWrite(
    runner: Runner,
    kind: WriteKind,
    entity: EntityMetadata,
    taker: StackTaker,
    batch?: object,
  ): void {
    const outputs = this.#observer.currentOutputs();
    const call = batch && currentCall(this.#observer);
    if (call && (!(call instanceof LateWrite) || call.includesBatch(runner, batch))) return;
    const state = this.takeUpRunner(runner);
    if (!outputs?.tracer?.isActive || outputs.tracer.operations === 'none') return;
    let late = lateOf(runner);
    // A write through a builder that is older than the observer can be late on a new runner.
    if (late === undefined) {
      layerLateRunner(runner);
      state.late = late = new LateRunner(state, false);
    }
    new LateWrite(late, outputs, kind, entity, taker, batch);
  }
}

// eslint-disable-next-line @typescript-eslint/unbound-method -- it only marks a place on the stack
const statementTaker = new StackTaker(LateWork.prototype.takeUpStatement);
