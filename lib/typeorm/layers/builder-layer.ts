import type { EntityMetadata } from 'typeorm';
import { noteCopy, tellSuspects } from '../builder-steps';
import type { Call } from '../call';
import { followCall, runInCall, startingCall } from '../current-call';
import { observerOf } from '../observer';
import { Operation } from '../operation';
import { watchInsert } from '../partial-insert';
import { runRead, watchOtherRead } from '../read';
import { WriteArguments } from '../write';
import type { WriteKind } from '../../records/database';
import type { Alias, Builder } from '../internals';
import { hasGap } from '../where';
import { stepFault, STEPS } from './builder-step-layer';
import { entryMethod } from './entry-method';
import { defineLayer, wrapEach, type Base, type Wrap } from './layer';

interface Write {
  readonly kind: WriteKind;
  readonly method: string;
}

/** What `execute` does, by the builder's `queryType`. */
const EXECUTED: Partial<Record<string, Write>> = {
  insert: { kind: 'insert', method: 'insert' },
  update: { kind: 'update', method: 'update' },
  delete: { kind: 'remove', method: 'delete' },
  'soft-delete': { kind: 'softRemove', method: 'softDelete' },
  restore: { kind: 'recover', method: 'restore' },
};

const RELATION_WRITES = ['set', 'add', 'remove', 'addAndRemove'];

const READS = [
  ...['getRawOne', 'getRawMany', 'getRawAndEntities', 'getOne', 'getOneOrFail', 'getMany'],
  ...['getCount', 'getExists', 'getManyAndCount', 'stream', 'loadOne', 'loadMany'],
];

/** These can return another builder than the one they were called on. */
const MAKERS = [
  ...['select', 'insert', 'update', 'delete', 'softDelete', 'restore', 'relation'],
  ...['clone', 'createQueryBuilder'],
];

function entityOf({ expressionMap: { mainAlias } }: Builder): EntityMetadata | undefined {
  return mainAlias?.hasMetadata ? mainAlias.metadata : undefined;
}

/** TypeORM adds these to a builder only when it runs. An id that is in the entity's own row is free. */
function hasQueriedFields(alias: Alias): boolean {
  if (!alias.hasMetadata) return false;
  const entity = alias.metadata;
  return (
    entity.relationIds.some(({ relation }) => !relation.isWithJoinColumn) ||
    Boolean(entity.relationCounts?.length)
  );
}

/** Whether a read can start a statement after its first `await`. */
function readsInSteps(builder: Builder, call: Call, method?: string): boolean {
  const map = builder.expressionMap;
  return Boolean(
    method === 'getManyAndCount' ||
    ((map.skip || map.take) && map.joinAttributes.length) ||
    map.relationIdAttributes.length ||
    map.relationCountAttributes?.length ||
    map.aliases.some(hasQueriedFields) ||
    builder.relationMetadatas?.length ||
    map.useTransaction ||
    call.observer.dataSource.queryResultCache,
  );
}

function entryOf(writeOf?: (builder: Builder, name: string) => Write | undefined): Wrap<Builder> {
  return (base, name) =>
    entryMethod(base, name, {
      observerOf,
      run(call, isOutermost, outputs, builder, args) {
        call.entity ??= entityOf(builder);
        watchOtherRead(builder, call, isOutermost ? name : call.method);
        if (call.nextPosition === 0 && builder.expressionMap.queryType === 'select')
          call.builder ??= builder;
        if (isOutermost) stepFault.run(() => tellSuspects(builder, call, outputs));
        const isInsert = builder.expressionMap.queryType === 'insert';
        const method = isInsert ? watchInsert(builder, call, base[name]) : base[name];
        if (call.isFollowed) return method.apply(builder, args);
        const write = writeOf?.(builder, name);
        const isInSteps = write !== undefined || readsInSteps(builder, call, name);
        if (!isOutermost && !isInSteps) return method.apply(builder, args);

        const runIn = isInSteps ? followCall : runInCall;
        const proceed = (): unknown => runIn(call, method, builder, args);
        if (!isOutermost) return proceed();
        call.method = write?.method ?? name;
        call.isWrite = write !== undefined;
        if (write && call.entity)
          call.write = new WriteArguments(
            call.entity,
            call.method,
            [builder.expressionMap.valuesSet],
            true,
          );
        // A stream's statement would outlast the span.
        if (name === 'stream' || !call.needsOperation) return proceed();
        const { queryRunner, expressionMap } = builder;
        const table = expressionMap.mainAlias?.tablePath;
        return new Operation(call, outputs, write?.kind ?? 'find', queryRunner, table).run(proceed);
      },
    });
}

const relationWrite = entryOf((_, method) => ({ kind: 'update', method }));

const maker: Wrap<Builder> = (base, name) =>
  function (...args) {
    const made = base[name].apply(this, args) as Builder;
    if (made === this) return made;
    layerBuilder(made);
    if (name !== 'createQueryBuilder') noteCopy(this, made, name === 'clone');
    return made;
  };

const layerBuilder: (builder: Builder) => void = defineLayer<Builder>({
  execute: entryOf(({ expressionMap }) => EXECUTED[expressionMap.queryType]),
  ...wrapEach(READS, entryOf()),
  executeEntitiesAndRawResults: (base, name) =>
    function (...args) {
      return runRead(this, base[name], args);
    },
  // An update builder has a `set` too, which only takes the values.
  ...wrapEach<Builder>(RELATION_WRITES, (base, name) =>
    'addAndRemove' in base ? relationWrite(base, name) : maker(base, name),
  ),
  ...wrapEach(MAKERS, maker),
  ...STEPS,
});

function setFindOptions(this: Builder, ...args: unknown[]): unknown {
  const base = Object.getPrototypeOf(this) as Base<Builder, 'setFindOptions'>;
  const result = base.setFindOptions.apply(this, args);
  const call = startingCall();
  const { take, joinAttributes } = this.expressionMap;
  const lacksValue = hasGap(this.findOptions?.where);
  if (call && lacksValue) watchOtherRead(this, call, call.method);
  if (!call || readsInSteps(this, call)) layerBuilder(this);
  // No finding is about a page of one table, such as `findOneBy({ id })`.
  else if (!take || joinAttributes.length > 0 || lacksValue)
    this.executeEntitiesAndRawResults = executeEntitiesAndRawResults;
  return result;
}

function executeEntitiesAndRawResults(this: Builder, ...args: unknown[]): unknown {
  const base = Object.getPrototypeOf(this) as Base<Builder, 'executeEntitiesAndRawResults'>;
  return runRead(this, base.executeEntitiesAndRawResults, args);
}

/**
 * Nobody else sees the builder of a manager's read, so it needs the layer only if its options make
 * it read in steps. That spares the commonest call a change of prototype and two more wrappers.
 */
export function observeBuilder(builder: Builder): void {
  const call = startingCall();
  if (!call?.awaitsBuilder || call.observer !== observerOf(builder)) {
    return layerBuilder(builder);
  }
  call.awaitsBuilder = false;
  call.builder = builder;
  call.entity ??= entityOf(builder);
  builder.setFindOptions = setFindOptions;
}
