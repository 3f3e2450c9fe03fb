// What a subscriber's entity hooks tell the operation that they are a part of.
import type { EntityMetadata } from 'typeorm';
import { EntryPoint } from '../caller/call-stack';
import { lateWriteOf, LateWrite } from './first-sight/late-write';
import type { RunnerEvent } from './first-sight/query-subscriber';
import { broadcastOn } from './layers/broadcaster-layer';
import type { Observer } from './observer';
import type { WriteKind } from '../records/database';

export interface EntityEvent extends RunnerEvent {
  readonly metadata: EntityMetadata;
}

/** Keeps a before-hook that changes nothing out of TypeORM's count of the hooks that ran. */
export function discountHook({ queryRunner }: RunnerEvent): void {
  const broadcast = broadcastOn(queryRunner);
  if (broadcast) broadcast.ownHooks += 1;
}

export function announceWrite(observer: Observer, kind: WriteKind, event: EntityEvent): void {
  const { queryRunner, metadata } = event;
  const broadcast = broadcastOn(queryRunner);
  const call = broadcast
    ? broadcast.call
    : LateWrite.open(observer.observeOldRunner(queryRunner), kind, metadata, entry);
  call?.operation?.announce(kind, metadata);
  lateWriteOf(call)?.expectAfterHook();
}

const entry = new EntryPoint(announceWrite);

export function countWrite(kind: WriteKind, { queryRunner, metadata }: EntityEvent): void {
  const call = broadcastOn(queryRunner)?.call;
  call?.operation?.count(kind, metadata);
  lateWriteOf(call)?.noteAfterHook();
}
