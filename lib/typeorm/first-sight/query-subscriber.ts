import type { DataSource, EntitySubscriberInterface } from 'typeorm';
import { EntryPoint } from '../../caller/call-stack';
import { observerOf } from '../observers';
import { STATE, type ObservedRunner } from '../runner-state';
import type { OfDataSource, Runner } from '../internals';
import type { QueryEvent } from './late-runner';

export interface RunnerEvent extends OfDataSource {
  readonly queryRunner: Runner;
}

/** Takes up the statement of a `beforeQuery` event, unless the runner's layer has seen it. */
export function takeUpStatement(event: RunnerEvent & QueryEvent): void {
  const runner = event.queryRunner as Partial<ObservedRunner> & Runner;
  const state = runner[STATE] ?? observerOf(event)?.observeOldRunner(runner);
  if (state?.late?.isCatchingUp) state.late.begin(event, entry);
}

const entry = new EntryPoint(takeUpStatement);

/** The observer's own subscriber, for what only TypeORM's query events tell. */
class QuerySubscriber {
  beforeQuery(event: RunnerEvent & QueryEvent): void {
    takeUpStatement(event);
  }

  afterQuery(event: RunnerEvent & QueryEvent): void {
    const state = (event.queryRunner as Partial<ObservedRunner>)[STATE];
    state?.late?.end(event);
    const transaction = state?.transactions.innermost;
    if (transaction?.database.facts.isRefusedCommit?.(event.query, event.rawResults)) {
      transaction.isRefused = true;
    }
  }
}

export const querySubscriber = new QuerySubscriber() as unknown as EntitySubscriberInterface;

/** Adds or removes a subscriber, without upsetting a broadcast that is going through the list. */
export function setSubscribed(
  dataSource: DataSource,
  subscriber: EntitySubscriberInterface,
  isSubscribed: boolean,
): void {
  const { subscribers } = dataSource;
  if (subscribers.includes(subscriber) === isSubscribed) return;
  if (isSubscribed) subscribers.push(subscriber);
  else
    Object.assign(dataSource, { subscribers: subscribers.filter((each) => each !== subscriber) });
}
