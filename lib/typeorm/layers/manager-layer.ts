import type { DataSource, EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import { followCall, runInCall, runOutsideCall } from '../current-call';
import { observerOf } from '../observer';
import { Operation } from '../operation';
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

/** The first argument is a class, a schema or a name; or an entity, or a list of them. */
function entityOf(dataSource: DataSource, given: unknown): EntityMetadata | undefined {
  const first: unknown = Array.isArray(given) ? given[0] : given;
  const isEntity = typeof first === 'object' && first !== null && !('@instanceof' in first);
  const target = (isEntity ? first.constructor : first) as EntityTarget<ObjectLiteral> | undefined;
  return target && dataSource.hasMetadata(target) ? dataSource.getMetadata(target) : undefined;
}

function isEmptyList(value: unknown): boolean {
  return Array.isArray(value) && value.length === 0;
}

/** @param kind Undefined for `transaction`, which has a span of another sort. */
function entryOf(kind: OperationKind | undefined): Wrap<Manager> {
  return (base, name) => {
    const isWrite = kind !== undefined && kind !== 'find';
    // A builder decides for the other reads, once it knows their options.
    const runIn = kind !== 'find' || name === 'preload' ? followCall : runInCall;
    const usesOneBuilder =
      kind === 'find' && name !== 'preload' && !name.startsWith('findAndCount');

    return entryMethod<Manager, typeof name>(base, name, {
      observerOf,
      run(call, isOutermost, outputs, manager, args) {
        if (!isOutermost) return base[name].apply(manager, args);
        call.isWrite = isWrite;
        call.awaitsBuilder = usesOneBuilder;
        const isWanted = kind !== undefined && Operation.isWanted(call, outputs);
        if (isWrite || isWanted) call.entity = entityOf(call.observer.dataSource, args[0]);
        const isEmpty = isWrite && (isEmptyList(args[0]) || isEmptyList(args[1]));
        if (!isWanted || isEmpty) return runIn(call, base[name], manager, args);
        return new Operation(call, outputs, kind, manager.queryRunner).run(() =>
          runIn(call, base[name], manager, args),
        );
      },
    });
  };
}

const transaction: Wrap<Manager> = (base, name) => {
  const withCallbackOutside: Method<Manager> = function (...args) {
    const outside = args.map((arg) =>
      typeof arg === 'function'
        ? (manager: unknown) =>
            runOutsideCall(() => (arg as (manager: unknown) => unknown)(manager))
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
  save: entryOf('save'),
  ...wrapEach(READS, entryOf('find')),
  ...wrapEach(['insert', 'upsert'], entryOf('insert')),
  ...wrapEach(['update', 'updateAll', 'increment', 'decrement'], entryOf('update')),
  ...wrapEach(['remove', 'delete', 'deleteAll', 'clear'], entryOf('remove')),
  ...wrapEach(['softRemove', 'softDelete'], entryOf('softRemove')),
  ...wrapEach(['recover', 'restore'], entryOf('recover')),
});
