import { whenSettled } from '../../runtime/when-settled';
import { followCall } from '../current-call';
import { Connection } from '../connection';
import { RELEASE_METHODS, type Broadcaster, type Runner } from '../internals';
import type { Observer } from '../observer';
import { RunnerState, STATE, type ObservedRunner } from '../runner-state';
import { layerBroadcaster } from './broadcaster-layer';
import { defineLayer, wrapEach, type Wrap } from './layer';
import { runnerEntry } from './entry-method';
import { query, stream } from './sending';
import { commitTransaction, rollbackTransaction, startTransaction } from './transaction-control';

const SCHEMA_METHODS = [
  ...['Database', 'Schema', 'Table', 'View', 'Index', 'Indices', 'PrimaryKey'].flatMap((part) => [
    `create${part}`,
    `drop${part}`,
  ]),
  ...['UniqueConstraint', 'CheckConstraint', 'ExclusionConstraint', 'ForeignKey'].flatMap((part) =>
    ['create', 'drop'].flatMap((verb) => [`${verb}${part}`, `${verb}${part}s`]),
  ),
  ...['add', 'change', 'drop'].flatMap((verb) => [`${verb}Column`, `${verb}Columns`]),
  ...['getTable', 'getTables', 'getView', 'getViews', 'hasDatabase', 'hasSchema', 'hasTable'],
  ...['hasColumn', 'renameTable', 'renameColumn', 'updatePrimaryKeys', 'clearDatabase'],
  'executeMemoryDownSql',
];

/** A pooled runner asks the pool at its first `connect()` only. */
function borrows({ observer, connection, runner }: RunnerState): boolean {
  return Boolean(observer.database.facts.isPooled) && !connection && !runner.databaseConnection;
}

const connectByItself: Wrap<ObservedRunner> = (base, name) =>
  runnerEntry(base, name, (call, _isOutermost, _outputs, runner, args) => {
    const state = runner[STATE];
    const connection = (state.connection = new Connection(state, call.scope, true));
    return whenSettled(
      () => base[name].apply(runner, args),
      (failure, acquired) => (failure ? connection.fail(failure) : connection.acquire(acquired)),
    );
  });

const connect: Wrap<ObservedRunner> = (base, name) => {
  const byItself = connectByItself(base, name);
  return function (...args) {
    const state = this[STATE];
    const { sending } = state;
    const isFirst = borrows(state);
    if (!sending) return isFirst ? byItself.apply(this, args) : base[name].apply(this, args);
    if (isFirst) state.connection = new Connection(state, sending.call.scope, false);
    state.connection?.noteWaiting(sending);
    const connecting = base[name].apply(this, args) as Promise<unknown>;
    // One more promise in the way would let a later statement on this runner overtake this one.
    const connection = isFirst ? state.connection : undefined;
    if (connection)
      Promise.resolve(connecting).then(
        (acquired) => connection.acquire(acquired),
        (error: unknown) => connection.fail({ error }),
      );
    return connecting;
  };
};

const release: Wrap<ObservedRunner> = (base, name) =>
  function (...args) {
    const state = this[STATE];
    const [error] = args;
    state.release(name !== 'release' && error ? { error } : undefined);
    state.observer.endSchemaWork(this);
    return base[name].apply(this, args);
  };

const changeSchema: Wrap<ObservedRunner> = (base, name) =>
  runnerEntry(base, name, (call, isOutermost, _outputs, runner, args) => {
    if (!isOutermost) return base[name].apply(runner, args);
    call.isSchemaWork = true;
    return followCall(call, base[name], runner, args);
  });

const markMigration: Wrap<ObservedRunner> = (base, name) =>
  function (...args) {
    const { observer } = this[STATE];
    if (name === 'beforeMigration') observer.startSchemaWork(this);
    else observer.endSchemaWork(this);
    return base[name].apply(this, args);
  };

/** `migration:generate` has the runner collect its SQL, and then asks for it. */
const getMemorySql: Wrap<ObservedRunner> = (base, name) =>
  runnerEntry(base, name, ({ scope, observer }, _isOutermost, outputs, runner, args) => {
    const collected = base[name].apply(runner, args) as { upQueries: { query: string }[] };
    if (runner.sqlMemoryMode) {
      const statements = collected.upQueries.map(({ query }) => query);
      outputs.emit('schemaPlanned', { scope, database: observer.database, statements });
    }
    return collected;
  });

const layerRunner = defineLayer<ObservedRunner>({
  query,
  stream,
  connect,
  ...wrapEach(RELEASE_METHODS, release),
  startTransaction,
  commitTransaction,
  rollbackTransaction,
  getMemorySql,
  ...wrapEach(SCHEMA_METHODS, changeSchema),
  ...wrapEach(['beforeMigration', 'afterMigration'], markMigration),
});

export function observeRunner(observer: Observer, runner: Runner): RunnerState {
  const observed = runner as ObservedRunner;
  observed[STATE] = new RunnerState(observer, runner);
  // TypeORM would add these while it is used, and a layer wants all the fields there before it.
  runner.manager ??= undefined;
  runner.databaseConnectionPromise ??= undefined;
  runner.databaseConnection ??= undefined;
  runner.releaseCallback ??= undefined;
  layerRunner(observed);
  if (runner.broadcaster) layerBroadcaster(runner.broadcaster as Broadcaster);
  return observed[STATE];
}
