import type { DataSource, EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import { followCall, runInCall, runOutsideCall } from '../current-call';
import { observerOf } from '../observer';
import { Operation } from '../operation';
import { stateOf } from '../runner-state';
import { runAsCallback } from '../transaction-callback';
import { WriteArguments } from '../write';
import type { OperationKind } from '../../records/database';
import type { Manager, Method, TreeRepository } from '../internals';
import { entryMethod } from './entry-method';
import { defineLayer, wrapEach, wrapFunction, type Wrap } from './layer';
import { layerTreeRepository } from './tree-layer';

const READS = [
  ...['find', 'findBy', 'findAndCount', 'findAndCountBy', 'findByIds', 'findOne', 'findOneBy'],
  ...['findOneById', 'findOneOrFail', 'findOneByOrFail', 'exists', 'existsBy', 'count', 'countBy'],
  ...['sum', 'average', 'minimum', 'maximum', 'preload'],
];

function isTarget(given: unknown): boolean {
  return typeof given !== 'object' || given === null || '@instanceof' in given;
}

/** The first argument is a class, a schema or a name; or an entity, or a list of them. */
function entityOf(dataSource: DataSource, given: unknown): EntityMetadata | undefined {
  const first: unknown = Array.isArray(given) ? given[0] : given;
  const target = (isTarget(first) ? first : (first as object).constructor) as
    EntityTarget<ObjectLiteral> | undefined;
  return target && dataSource.hasMetadata(target) ? dataSource.getMetadata(target) : undefined;
}

function isEmptyList(value: unknown): boolean {
  return Array.isArray(value) && value.length === 0;
}

/** @param kind Undefined for `transaction` and `query`, which have spans of other sorts. */
function entryOf(kind: OperationKind | undefined): Wrap<Manager> {
  return (base, name) => {
    const isWrite = kind !== undefined && kind !== 'find';
    // A builder decides for the other reads, once it knows their options.
    const isInSteps = kind === 'find' ? name === 'preload' : name !== 'query';
    const runIn = isInSteps ? followCall : runInCall;
    // `findByIds` sets no options, which is when its builder would be looked at.
    const usesOneBuilder = kind === 'find' && !/^(?:preload|findAndCount|findByIds)/.test(name);

    return entryMethod<Manager, typeof name>(base, name, {
      observerOf,
      run(call, isOutermost, outputs, manager, args) {
        if (!isOutermost) return base[name].apply(manager, args);
        call.manager = manager;
        // `transaction` and `query` refuse a released runner before there is a statement.
        if (kind === undefined && manager.queryRunner?.isReleased) call.noteUseOf(manager);
        call.isWrite = isWrite;
        call.awaitsBuilder = usesOneBuilder;
        const isWanted = kind !== undefined && call.needsOperation;
        if (isWrite || isWanted) call.entity = entityOf(call.observer.dataSource, args[0]);
        if (isWrite && call.entity)
          call.write = new WriteArguments(
            call.entity,
            name,
            isTarget(args[0]) ? args.slice(1) : args,
            false,
          );
        const isEmpty = isWrite && (isEmptyList(args[0]) || isEmptyList(args[1]));
        if (!isWanted || isEmpty) return runIn(call, base[name], manager, args);
        return new Operation(call, outputs, kind, manager.queryRunner).run(() =>
          runIn(call, base[name], manager, args),
        );
      },
    });
  };
}

/** @param isBorrowed Whether the runner was there before `transaction()`, and so outlasts it. */
function runCallback(
  callback: (manager: Manager) => unknown,
  manager: Manager,
  isBorrowed: boolean,
): unknown {
  const state = manager.queryRunner && stateOf(manager.queryRunner);
  const run = (): unknown => runOutsideCall(() => callback(manager));
  if (!state?.observer.outputs?.needsEnclosing) return run();
  const open = state.connection?.transaction ?? state.transactions?.innermost;
  return open ? runAsCallback(open, isBorrowed ? undefined : manager, run) : run();
}

const transaction: Wrap<Manager> = (base, name) => {
  const withCallbackOutside: Method<Manager> = function (...args) {
    const outside = args.map((arg) =>
      typeof arg === 'function'
        ? (manager: Manager) =>
            runCallback(arg as (manager: Manager) => unknown, manager, !!this.queryRunner)
        : arg,
    );
    return base[name].apply(this, outside);
  };
  return wrapFunction(entryOf(undefined), name, withCallbackOutside);
};

export const layerManager = defineLayer<Manager>({
  transaction,
  getTreeRepository: (base, name) =>
    function (...args) {
      const repository = base[name].apply(this, args) as TreeRepository;
      layerTreeRepository(repository);
      return repository;
    },
  query: entryOf(undefined),
  save: entryOf('save'),
  ...wrapEach(READS, entryOf('find')),
  ...wrapEach(['insert', 'upsert'], entryOf('insert')),
  ...wrapEach(['update', 'updateAll', 'increment', 'decrement'], entryOf('update')),
  ...wrapEach(['remove', 'delete', 'deleteAll', 'clear'], entryOf('remove')),
  ...wrapEach(['softRemove', 'softDelete'], entryOf('softRemove')),
  ...wrapEach(['recover', 'restore'], entryOf('recover')),
});
