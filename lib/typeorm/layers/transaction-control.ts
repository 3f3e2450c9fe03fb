// A runner's methods that start, commit and roll back a transaction.
import { whenSettled } from '../../runtime/when-settled';
import { followCall } from '../current-call';
import { OpenTransactions } from '../open-transactions';
import { STATE, type ObservedRunner } from '../runner-state';
import type { Wrap } from './layer';
import { runnerEntry } from './entry-method';
import { hearQueryEvents } from './query-events';

export const startTransaction: Wrap<ObservedRunner> = (base, name) =>
  runnerEntry(base, name, (call, isOutermost, outputs, runner, args) => {
    const isOwned = !isOutermost && call.ownsTransactions;
    const { sharesRunner = false, isRefusedCommit } = call.observer.database.facts;
    if (isRefusedCommit) hearQueryEvents(runner);
    const open = (runner[STATE].transactions ??= new OpenTransactions(sharesRunner));
    const transaction = open.start(call, runner, outputs, isOwned, args[0]);
    return whenSettled(
      () => followCall(call, base[name], runner, args),
      (failure) => failure && transaction.failToStart(failure),
    );
  });

export const commitTransaction: Wrap<ObservedRunner> = (base, name) =>
  runnerEntry(base, name, (call, _isOutermost, _outputs, runner, args) => {
    const state = runner[STATE];
    const transaction = state.transactions?.concludedBy(call);
    const { statementCount } = call;
    const wasActive = runner.isTransactionActive;
    return whenSettled(
      () => followCall(call, base[name], runner, args),
      (failure) => {
        // A subscriber can throw after the COMMIT has gone through. Some drivers send no statement.
        const wentThrough =
          call.statementCount > statementCount
            ? call.lastStatement?.failure === undefined
            : wasActive && !runner.isTransactionActive;
        if (failure && call.statementCount === statementCount)
          call.observer.database.noteFailure(failure.error);
        if (!failure || wentThrough) transaction?.conclude('commit', undefined);
        else transaction?.failToCommit(failure);
      },
    );
  });

export const rollbackTransaction: Wrap<ObservedRunner> = (base, name) =>
  runnerEntry(base, name, (call, _isOutermost, _outputs, runner, args) => {
    const state = runner[STATE];
    const transaction = state.transactions?.concludedBy(call);
    return whenSettled(
      () => followCall(call, base[name], runner, args),
      (failure) => {
        transaction?.conclude('rollback', failure);
      },
    );
  });
