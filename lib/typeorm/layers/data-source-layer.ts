import type { DataSource } from 'typeorm';
import { Fault } from '../../runtime/fault';
import { whenSettled } from '../../runtime/when-settled';
import { stateOf } from '../runner-state';
import { observeRunner } from './runner-layer';
import { observerOf, type Observer } from '../observer';
import {
  treeRepositoriesOf,
  type Builder,
  type Manager,
  type Method,
  type OfDataSource,
  type Runner,
} from '../internals';
import { observeBuilder } from './builder-layer';
import { defineLayer, wrapEach, wrapFunction, type Base, type Wrap } from './layer';
import { layerManager } from './manager-layer';
import { layerTreeRepository } from './tree-layer';

const changeSchema: Wrap<DataSource> = (base, name) =>
  function (...args) {
    const observer = observerOf({ dataSource: this });
    observer?.startSchemaWork(args);
    return whenSettled(
      () => base[name].apply(this, args),
      () => observer?.endSchemaWork(args),
    );
  };

const createQueryBuilder: Wrap<DataSource> = (base, name) =>
  function (...args) {
    const builder = base[name].apply(this, args) as Builder | undefined;
    if (builder?.expressionMap) observeBuilder(builder);
    return builder;
  };

function thenTell(tell: (observer: Observer) => void): Wrap<DataSource> {
  return (base, name) =>
    function (...args) {
      const observer = observerOf({ dataSource: this });
      return whenSettled(
        () => base[name].apply(this, args),
        () => observer && tell(observer),
      );
    };
}

const layerMethods = defineLayer<DataSource>({
  createQueryBuilder,
  createEntityManager: (base, name) =>
    function (...args) {
      const manager = base[name].apply(this, args) as Manager;
      layerManager(manager);
      return manager;
    },
  initialize: thenTell((observer) => observer.refresh()),
  destroy: (base, name) => {
    const destroy = thenTell((observer) => observer.close())(base, name);
    return function (...args) {
      observerOf({ dataSource: this })?.database.connector?.startDestroying();
      return destroy.apply(this, args);
    };
  },
  ...wrapEach(['synchronize', 'runMigrations', 'undoLastMigration', 'dropDatabase'], changeSchema),
});

const runnerFault = new Fault('Observing a query runner');

function observeIfNew(observer: Observer, runner: Runner): void {
  try {
    if (!stateOf(runner)) observeRunner(observer, runner);
  } catch (error) {
    runnerFault.report(error);
  }
}

const layerDriver = defineLayer<OfDataSource>({
  createQueryRunner: (base, name) =>
    function (...args) {
      const runner = base[name].apply(this, args) as Runner;
      const observer = observerOf(this);
      if (observer) followTransactional(observer.dataSource);
      if (observer) observeIfNew(observer, runner);
      return runner;
    },
});

const TRANSACTIONAL_MARK = '@transactional/data-source';
const wrappers = new WeakSet<object>();

/**
 * typeorm-transactional, at any time, gives a DataSource a `createQueryBuilder` that goes past the
 * layer, and a `manager` that is another one inside a transaction.
 */
function followTransactional(dataSource: DataSource): void {
  if (!(TRANSACTIONAL_MARK in dataSource)) return;
  layerManager(dataSource.manager);
  const create = Reflect.get(dataSource, 'createQueryBuilder') as Method<DataSource>;
  if (wrappers.has(create)) return;
  const wrapper = wrapFunction(createQueryBuilder, 'createQueryBuilder', create);
  wrappers.add(wrapper);
  Object.assign(dataSource, { createQueryBuilder: wrapper });
}

/** A copy that `Object.create` made has another DataSource between itself and its class. */
function classPrototypeOf(dataSource: DataSource): Base<DataSource, 'createEntityManager'> {
  let prototype = Object.getPrototypeOf(dataSource) as object;
  while ('entityMetadatas' in prototype) prototype = Object.getPrototypeOf(prototype) as object;
  return prototype as Base<DataSource, 'createEntityManager'>;
}

export function layerCopy(copy: DataSource): void {
  if (classPrototypeOf(copy) === Object.getPrototypeOf(copy)) layerMethods(copy);
  if (copy.manager) layerManager(copy.manager);
}

/**
 * A DataSource's own property, so that a shallow copy gets it too, whatever prototype that has. A copy
 * calls it for its own manager, and for each of its runners.
 */
function createEntityManager(this: DataSource, ...args: unknown[]): unknown {
  const observer = observerOf({ dataSource: this });
  if (observer && observer.dataSource !== this) {
    layerCopy(this);
    if (args[0]) observeIfNew(observer, args[0] as Runner);
  }
  return classPrototypeOf(this).createEntityManager.apply(this, args);
}

export function layerDataSource(dataSource: DataSource): void {
  if (!Object.hasOwn(dataSource, 'createEntityManager'))
    Reflect.set(dataSource, 'createEntityManager', createEntityManager);
  layerMethods(dataSource);
  layerDriver(dataSource.driver as OfDataSource);
  const { manager } = dataSource;
  layerManager(manager);
  for (const each of treeRepositoriesOf(manager)) layerTreeRepository(each);
  followTransactional(dataSource);
}
