import type { DataSource, EntitySubscriberInterface } from 'typeorm';
import { dataSourceOf, type QueryEvent, type RunnerEvent } from './internals';
import { observerOf } from './observer';
import { stateOf } from './runner-state';

/** The observer's own subscriber, for what only TypeORM's query events tell. */
class QuerySubscriber {
  beforeQuery(event: QueryEvent): void {
    (stateOf(event.queryRunner)?.observer ?? observerOf(event))?.firstSight.takeUpStatement(event);
  }

  afterQuery(event: QueryEvent): void {
    const state = stateOf(event.queryRunner);
    state?.observer.firstSight.endStatement(event);
    const transaction = state?.transactions.innermost;
    if (transaction?.database.facts.isRefusedCommit?.(event.query, event.rawResults)) {
      transaction.isRefused = true;
    }
  }
}

export const querySubscriber = new QuerySubscriber() as unknown as EntitySubscriberInterface;

export function hasQuerySubscriber(event: RunnerEvent): boolean {
  return dataSourceOf(event)?.subscribers.includes(querySubscriber) ?? false;
}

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
