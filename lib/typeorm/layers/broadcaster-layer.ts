import type { EntityMetadata } from 'typeorm';
import type { Call } from '../call';
import { currentCall, mayBeInCall, runOutsideCall } from '../current-call';
import { StackTaker } from '../../caller/call-stack';
import type { WriteKind } from '../../records/database';
import { STATE, type ObservedRunner } from '../runner-state';
import type { Broadcaster, Method, Runner } from '../internals';
import { checkAge, noteValues, type Update } from '../stale-entities';
import { defineLayer, wrapEach, type Wrap } from './layer';

const WRITE_EVENTS: Record<string, WriteKind> = {
  Insert: 'insert',
  Update: 'update',
  Remove: 'remove',
  SoftRemove: 'softRemove',
  Recover: 'recover',
};

const SAVED = new Set(['broadcastAfterInsertEvent', 'broadcastAfterUpdateEvent']);

const TRANSACTION_EVENTS = ['TransactionStart', 'TransactionCommit', 'TransactionRollback'];

/** One event on its way through the subscribers. */
export interface Broadcast {
  readonly runner: Runner;
  /** The call that the event tells about. */
  readonly call: Call | undefined;
  /** How many of the hooks that ran were a `SpanSubscriber`'s. */
  ownHooks: number;
}

let broadcast: Broadcast | undefined;

/** The broadcast that is on the stack, if its runner was being observed when it began. */
export function broadcastOn(runner: Runner): Broadcast | undefined {
  return broadcast?.runner === runner ? broadcast : undefined;
}

/** Hooks run outside the call, so that a query of theirs has its own caller and its own span. */
function runHooks(event: Broadcast, fn: () => unknown): unknown {
  const outer = broadcast;
  broadcast = event;
  try {
    return runOutsideCall(fn);
  } finally {
    broadcast = outer;
  }
}

/** A `save` updates a tree's paths with a builder, whose event has no entity from the database. */
function isHousekeeping(call: Call | undefined, name: string, args: unknown[]): boolean {
  return call?.method === 'save' && name.endsWith('UpdateEvent') && args.length <= 3;
}

/** Whether the entity's objects can be told to be older than their rows, and anybody asks. */
function isAged({ queryRunner }: Broadcaster, entity: unknown): entity is EntityMetadata {
  const { versionColumn, updateDateColumn } = entity as EntityMetadata;
  if (!versionColumn && !updateDateColumn) return false;
  const { outputs } = (queryRunner as ObservedRunner)[STATE].observer;
  return outputs?.hears('staleEntitySaved') === true;
}

const anyEvent: Wrap<Broadcaster> = (base, name) =>
  function (...args) {
    const runner = this.queryRunner as ObservedRunner;
    const current = currentCall(runner[STATE].observer);
    const call = isHousekeeping(current, name, args) ? undefined : current;
    if (call?.method === 'save' && SAVED.has(name) && isAged(this, args[1]))
      noteValues(args[1], [args[2]]);
    return runHooks({ runner, call, ownHooks: 0 }, () => base[name].apply(this, args));
  };

const load: Wrap<Broadcaster> = (base, name) =>
  function (...args) {
    const entity = args[1] as EntityMetadata;
    // TypeORM comes here for each relation of each row, so most are spared even the call.
    if ((entity.versionColumn ?? entity.updateDateColumn) && isAged(this, entity))
      noteValues(entity, args[2] as unknown[]);
    if (!mayBeInCall()) return base[name].apply(this, args);
    return runOutsideCall(() => base[name].apply(this, args));
  };

function beforeWrite(kind: WriteKind): Wrap<Broadcaster> {
  return (base, name) => {
    const method: Method<Broadcaster> = function (...args) {
      const [batch, entity] = args as [{ count: number }, EntityMetadata];
      const runner = this.queryRunner as ObservedRunner;
      const { observer } = runner[STATE];
      const isWrite = !isHousekeeping(currentCall(observer), name, args);
      if (isWrite) observer.firstSight.takeUpWrite(runner, kind, entity, taker, batch);
      const call = isWrite ? currentCall(observer) : undefined;
      if (call?.method === 'save' && kind === 'update' && isAged(this, entity))
        checkAge(call, args.slice(1) as Update);
      const event = { runner, call, ownHooks: 0 };
      const result = runHooks(event, () => base[name].apply(this, args));
      // After any before-hook, `save` works out its changes anew, which can change what it writes.
      batch.count -= event.ownHooks;
      return result;
    };
    const taker = new StackTaker(method);
    return method;
  };
}

export const layerBroadcaster = defineLayer<Broadcaster>({
  broadcastLoadEvent: load,
  ...Object.fromEntries(
    Object.entries(WRITE_EVENTS).flatMap(([event, kind]) => [
      [`broadcastBefore${event}Event`, beforeWrite(kind)],
      [`broadcastAfter${event}Event`, anyEvent],
    ]),
  ),
  ...wrapEach(
    TRANSACTION_EVENTS.flatMap((event) => [
      `broadcastBefore${event}Event`,
      `broadcastAfter${event}Event`,
    ]),
    anyEvent,
  ),
});
